// The service as the SNMP agent sees it.
import { isFirmware, PLACES } from '../firmware/places.ts';
import type { Host } from '../snmp/state/host.ts';
import type { Gateway } from './gateway.ts';
import type { Log } from './log.ts';

export function hostFor(gateway: Gateway, log: Log): Host {
  const { shaper, identity, watchers } = gateway.appliance;
  return {
    log,
    // The count of starts must not go back with a slot.
    storeDir: isFirmware() ? PLACES.data : gateway.folders.storeDir,
    get hostname() {
      return identity.hostname;
    },
    get running() {
      return gateway.running;
    },
    get grown() {
      return gateway.grown;
    },
    get tracker() {
      return watchers.tracker;
    },
    fragments: () => watchers.fragments.read(),
    autoClasses: watchers.autoClasses,
    bwm: watchers.bwm,
    get pipeline() {
      return gateway.pipeline;
    },
    get compiled() {
      return shaper.compiled;
    },
    get isInForce() {
      return gateway.isInForce;
    },
    counters: () => shaper.counters(),
    transact: (job) => gateway.transact(job),
  };
}

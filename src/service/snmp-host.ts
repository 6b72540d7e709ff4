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
    bwm: {
      statistics: new Map(),
      aclSummary: new Map(),
      queues: () => ({
        backlogPackets: 0,
        averageBacklogPackets: 0,
        redDroppedPackets: 0,
        sentPackets: new Map(),
        usedRates: new Map(),
      }),
      onEvent: undefined,
    },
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

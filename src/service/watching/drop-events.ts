// Logs what the classes with `drop-events` drop. A filter shows its packets; of a queue there is only a count.
import type { ClassNotice } from '../../compiler/nft-notices.ts';
import type { IpView } from '../../kernel/ip-view.ts';
import { packetIn, spellPacket } from '../../monitor/packets.ts';
import { Repeater } from '../../monitor/repeater.ts';
import { count, quote } from '../../net/text.ts';
import { policyKey, type Policy } from '../../pipeline/model.ts';
import type { Events } from '../bwm/events.ts';
import type { Log } from '../log.ts';
import type { Shaper } from '../shaper.ts';
import { Throttle } from './throttle.ts';

const LINES_A_SECOND = 20;
const QUEUES_EVERY_MS = 5000;

const keyOf = (policy: string, name: string): string => `${policy}\t${name}`;

export class DropEvents {
  private readonly lines: Throttle;
  private queues: readonly (readonly [policy: string, name: string, port: string | undefined])[] = [];
  private seen = new Map<string, number>();
  private readonly reading: Repeater;

  constructor(
    private readonly shaper: Shaper,
    log: Log,
    private readonly ruleEvents: Events,
    failed: (error: unknown) => void,
  ) {
    this.reading = new Repeater(() => this.readQueues(), failed);
    this.lines = new Throttle(log, 'drop event', LINES_A_SECOND);
  }

  follow(policies: readonly Policy[]): void {
    this.queues = policies.flatMap((policy) =>
      policy.classes
        .filter((it) => it.watch?.logsDrops && it.ceiling > 0)
        .map((it) => [policyKey(policy), it.name, policy.language === 'bwm' ? policy.interface : undefined] as const),
    );
    // What a class drops counts from now, and not from the next reading.
    const fresh = this.queues.filter(([policy, name]) => !this.seen.has(keyOf(policy, name)));
    if (this.queues.length === 0) this.seen.clear();
    if (fresh.length > 0) {
      const countersOf = this.shaper.counters();
      for (const [policy, name] of fresh) this.seen.set(keyOf(policy, name), countersOf(policy, name).droppedPackets);
    }
    this.reading.repeat(this.queues.length > 0 ? QUEUES_EVERY_MS : undefined);
  }

  hear({ policy, name }: ClassNotice, packet: IpView): void {
    this.lines.write(
      () => `class ${quote(name)} on ${policy} dropped ${spellPacket(packetIn(packet))}, ${packet.bytes} bytes`,
    );
  }

  private readQueues(): void {
    const [countersOf, before] = [this.shaper.counters(), this.seen];
    this.seen = new Map();
    for (const [policy, name, port] of this.queues) {
      const [key, { droppedPackets }] = [keyOf(policy, name), countersOf(policy, name)];
      const more = droppedPackets - (before.get(key) ?? droppedPackets);
      this.seen.set(key, droppedPackets);
      if (more > 0 && port !== undefined) this.ruleEvents.overMax(name, port, more);
      else if (more > 0)
        this.lines.write(() => `class ${quote(name)} on ${policy} dropped ${count(more, 'packet')} from its queue`);
    }
  }
}

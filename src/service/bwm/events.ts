// Tells the log and the managers what the rules and the ACL have met.
import type { ClassNotice } from '../../compiler/nft-notices.ts';
import type { IpView } from '../../kernel/ip-view.ts';
import type { AclCounts, BwmEvent } from '../../monitor/bwm/reports.ts';
import { packetIn, spellPacket } from '../../monitor/packets.ts';
import { count, grouped, quote } from '../../net/text.ts';
import type { Acl } from '../../pipeline/acl.ts';
import type { Log } from '../log.ts';
import { Throttle } from '../watching/throttle.ts';

const LINES_A_SECOND = 50;
const EVENTS_A_SECOND = 10;
const FULL_EVERY_MS = 60_000;
const TRACED_BYTES = 64;
const VIOLATION_WORDS = {
  midSession: 'mid-session',
  invalidReset: 'invalid resets',
  badHandshake: 'bad handshakes',
  unaskedReply: 'unasked replies',
  icmpAnomaly: 'odd ICMP',
} as const;

/** Says whether there is room for one more in this second. */
function ration(): (most: number) => boolean {
  let [sinceMs, used] = [-Infinity, 0];
  return (most) => {
    if (performance.now() - sinceMs >= 1000) [sinceMs, used] = [performance.now(), 0];
    return ++used <= most;
  };
}

export class Events {
  onEvent: ((event: BwmEvent) => void) | undefined;
  private readonly lines: Throttle;
  private readonly room = { rules: ration(), acl: ration() };
  private readonly fullMs = new Map<string, number>();

  constructor(private readonly log: Log) {
    this.lines = new Throttle(log, 'report of a rule', LINES_A_SECOND);
  }

  blocked({ name, interface: port }: ClassNotice, kind: 'blocked' | 'attack', packet: IpView): void {
    const what = `${spellPacket(packetIn(packet))} on its way to ${port}`;
    this.tell(kind, `rule ${quote(name)} blocked ${kind === 'attack' ? 'an attack: ' : ''}${what}`);
  }

  overMax(name: string, port: string, packets: number): void {
    this.tell('blocked', `rule ${quote(name)} dropped ${count(packets, 'packet')} from its queue on ${port}`);
  }

  monitored({ name, interface: port }: ClassNotice, packet: IpView): void {
    this.lines.write(() => `rule ${quote(name)} saw ${spellPacket(packetIn(packet))} on its way to ${port}`);
  }

  judged({ name }: ClassNotice, acl: Acl, packet: IpView, bytes: Buffer): void {
    if (!this.room.acl(acl.reportsASecond)) return;
    const verb = acl.policies.find((it) => it.name === name)?.action === 'accept' ? 'accepted' : 'dropped';
    const text = `the ACL's policy ${quote(name)} ${verb} ${spellPacket(packetIn(packet))}`;
    this.log.info(acl.tracesPackets ? `${text}: ${bytes.toString('hex', 0, TRACED_BYTES)}` : text);
    this.onEvent?.({ kind: 'blocked', text });
  }

  summarise(summary: ReadonlyMap<string, AclCounts>, seconds: number): void {
    const spell = (counts: Readonly<Record<string, number>>, word: (key: string) => string): string[] =>
      Object.entries(counts).flatMap(([key, number]) => (number > 0 ? `${grouped(number)} ${word(key)}` : []));
    for (const [name, { accepted, dropped, violations }] of summary) {
      const parts = [
        ...spell(accepted, (key) => `${key} accepted`),
        ...spell(dropped, (key) => `${key} dropped`),
        ...spell(violations, (key) => VIOLATION_WORDS[key as keyof typeof VIOLATION_WORDS]),
      ];
      if (parts.length > 0)
        this.lines.write(() => `the ACL's policy ${quote(name)} in ${seconds} s: ${parts.join(', ')}`);
    }
  }

  /** `limit` is the key under `limits`. */
  full(limit: 'flows' | 'sessions'): void {
    if (performance.now() - (this.fullMs.get(limit) ?? -Infinity) < FULL_EVERY_MS) return;
    this.fullMs.set(limit, performance.now());
    const effect = limit === 'flows' ? 'new flows have no limits' : 'some content goes unread';
    const text = `the table of ${limit} is full, so ${effect}; raise bwm.limits.${limit}`;
    this.log.warning(text);
    this.onEvent?.({ kind: 'table-full', text });
  }

  private tell(kind: BwmEvent['kind'], text: string): void {
    this.lines.write(() => text);
    if (this.room.rules(EVENTS_A_SECOND)) this.onEvent?.({ kind, text });
  }
}

// Holds connections to the limits of their flows, where only the service knows the flow or the rule in time.
import { createHash, randomBytes } from 'node:crypto';
import { CONNECTION_MARK as MARK, IDENTITY_LABEL } from '../../compiler/plan.ts';
import { TCP_STATES, type Entries, type Entry } from '../../kernel/conntrack.ts';
import { addressIn, portIn } from '../../kernel/tuple.ts';
import type { FlowLimits } from '../../pipeline/state.ts';

interface Member {
  readonly original: Int32Array;
  readonly id: number;
}

const LABEL_BYTES = 16;
/** How many of a full flow's connections are asked after, to find one that has ended. */
const MOST_CHECKS = 64;
const ENDED: readonly (string | undefined)[] = ['time-wait', 'closed', 'last-ack'];

function addressKey({ original, reply, id }: Entry, key: FlowLimits['key']): string {
  if (key === 'full-session') return String(id);
  const second = key === 'session' ? portIn(original, 'src') : key === 'connection' ? addressIn(reply, 'src') : '';
  return `${addressIn(original, 'src')} ${second}`;
}

export class Admissions {
  /** By rule and flow, the least recently used first. */
  private readonly flows = new Map<string, Member[]>();
  /** Clients choose their cookies, and must not be able to choose another's bucket. */
  private readonly salt = randomBytes(LABEL_BYTES);

  constructor(
    private readonly entries: Entries,
    private readonly overflowed: () => void,
  ) {}

  /**
   * `identity` is as the inspector gives it. Returns whether the connection has just been refused. `entry` is not good
   * after this.
   */
  admit(
    entry: Entry,
    rule: string,
    limits: FlowLimits,
    identity: string | null | undefined,
    mostFlows: number,
  ): boolean {
    const mark = entry.mark ?? 0;
    const isByData = limits.identifier !== undefined;
    if (mark & MARK.admitted || (isByData && identity === undefined && !(mark & MARK.settled))) return false;
    const member = { original: entry.original.slice(), id: entry.id };
    const flow = isByData ? identity : addressKey(entry, limits.key);
    const digest =
      typeof flow === 'string' && createHash('sha256').update(this.salt).update(`${rule}\n${flow}`).digest();
    const labels = digest && isByData ? digest.subarray(0, LABEL_BYTES) : undefined;
    labels?.writeUInt8(labels.readUInt8(IDENTITY_LABEL >> 3) | (1 << (IDENTITY_LABEL & 7)), IDENTITY_LABEL >> 3);
    const isRefused =
      !!digest &&
      limits.sessions !== undefined &&
      !this.join(digest.toString('latin1'), member, limits.sessions, mostFlows);
    const [bits, mask] = [MARK.admitted + (isRefused ? MARK.refused : 0), MARK.admitted + MARK.refused];
    // A connection that is older than the rule has no room for labels.
    if (!this.entries.setMark(member.original, bits, mask, labels) && labels)
      this.entries.setMark(member.original, bits, mask);
    return isRefused;
  }

  private isOpen({ original, id }: Member): boolean {
    const entry = this.entries.get(original);
    return entry?.id === id && !ENDED.includes(TCP_STATES[entry.tcpState ?? 0]);
  }

  private join(key: string, member: Member, most: number, mostFlows: number): boolean {
    const { flows } = this;
    const members = flows.get(key) ?? [];
    flows.delete(key);
    for (const [oldest, [last]] of flows) {
      if (flows.size < mostFlows) break;
      flows.delete(oldest);
      if (last && this.isOpen(last)) this.overflowed();
    }
    flows.set(key, members);
    if (members.some(({ id }) => id === member.id)) return true;
    // Each newcomer checks a few, so that a flow under its limit does not keep all that it ever had.
    let checks = Math.min(members.length, members.length < most ? 2 : MOST_CHECKS);
    for (; checks > 0; checks--) {
      const first = members.shift() as Member;
      if (this.isOpen(first)) members.push(first);
    }
    return members.length < most && members.push(member) > 0;
  }
}

// What the headers of a connection's packets add to what the kernel knows of it.
import { TCP } from '../../kernel/headers.ts';
import type { IpView } from '../../kernel/ip-view.ts';
import { DSCP_MASK } from '../../net/header-fields.ts';
import { FLAG, type Connection, type Side } from './connection.ts';
import { markingOf } from './placement.ts';
import type { Registry } from './registry.ts';
import { NUMBER, WORD } from './table.ts';

/** A segment is a retransmission if it starts before the furthest byte seen. A keepalive's one old byte is none. */
function followSequence(registry: Registry, it: Connection, side: Side, packet: IpView): void {
  const { flags, sequence, dataBytes } = packet;
  if (flags & TCP.rst) return;
  if (flags & TCP.ack) {
    it.setWord(WORD.acknowledged + side, packet.acknowledged);
    it.flag(FLAG.acknowledging << side);
  }
  const length = dataBytes + Number((flags & TCP.syn) !== 0) + Number((flags & TCP.fin) !== 0);
  if (length === 0) return;
  const behind = it.has(FLAG.sequenced << side) ? (it.word(WORD.sequence + side) - sequence) | 0 : 0;
  it.flag(FLAG.sequenced << side);
  if (behind < length) it.setWord(WORD.sequence + side, sequence + length);
  if (behind <= 0 || (behind === 1 && dataBytes === 1 && length === 1)) return;
  const bytes = Math.min(behind, dataBytes);
  it.setWord(WORD.resentPackets + side, it.word(WORD.resentPackets + side) + 1);
  it.setNumber(NUMBER.resentBytes + side, it.number(NUMBER.resentBytes + side) + bytes);
  registry.settle(it);
  registry.count(it, 'retransmittedPackets');
  registry.count(it, 'retransmittedBytes', bytes);
}

/** Returns whether the packet may change the connection's classes. */
export function takePacket(
  registry: Registry,
  it: Connection,
  side: Side,
  packet: IpView,
  ifindex: number,
  vlan: number,
): boolean {
  const seenOn = it.word(WORD.ifindex + side);
  // It comes by again for each device that it climbs to.
  if (seenOn !== 0 && seenOn !== ifindex) return false;
  const marking = markingOf(packet.tos & DSCP_MASK, vlan);
  const isNews = seenOn === 0 || marking !== it.word(WORD.marking + side);
  it.setWord(WORD.ifindex + side, ifindex);
  it.setWord(WORD.marking + side, marking);
  // The kernel counts only the connections that were opened after it was asked to.
  if (!it.has(FLAG.kernelCounts)) {
    it.setNumber(NUMBER.packets + side, it.number(NUMBER.packets + side) + 1);
    it.setNumber(NUMBER.bytes + side, it.number(NUMBER.bytes + side) + packet.bytes);
  }
  if (packet.isTcp) followSequence(registry, it, side, packet);
  return isNews;
}

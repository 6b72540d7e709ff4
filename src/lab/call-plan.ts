// Chooses the addresses, ports and DSCP of the lab's telephone call.
import { parseAddress } from '../net/address.ts';
import { DSCP, ECN_BITS, IP_PROTOCOL, PORT } from '../net/header-fields.ts';
import { parseNumber } from '../net/numbers.ts';
import { exchanged, type Box, type Packet } from '../pipeline/match.ts';
import type { Pipeline, Policy } from '../pipeline/model.ts';
import { trace, type Trace } from '../pipeline/trace.ts';
import { lineRoute, policiesOn, WAYS, type Layout, type Way } from './layout.ts';
import { across, boxesOfClass, findPacket, protocolBox, type Wishes } from './packet-search.ts';

const VOICE_NAME = /voice|voip|phone|(?<![a-z])(sip|rtp|calls?|real-?time)(?![a-z])/i;
const MOST_CLASSES_TRIED = 8;
const SIP_PORT = parseNumber(PORT, 'sip');
const RTP_PORT = 16384;
const EF = parseNumber(DSCP, 'ef') << ECN_BITS;
const PHONE = ['192.168.1.5', 'fd00:1::5'].map(parseAddress);
const EXCHANGE = ['203.0.113.5', '2001:db8::5'].map(parseAddress);

export interface CallPlan {
  /** From the phone to the exchange. The answer is its mirror image. */
  readonly packet: Packet;
  readonly classes: Readonly<Record<Way, Trace['classes']>>;
}

export function isNamedForVoice(name: string): boolean {
  return VOICE_NAME.test(name);
}

function placeCall(pipeline: Pipeline, layout: Layout, packet: Packet): CallPlan | undefined {
  const up = trace(pipeline, lineRoute(layout, 'up'), packet);
  const down = trace(pipeline, lineRoute(layout, 'down'), exchanged(packet));
  if (up.verdict === 'drop' || down.verdict === 'drop') return undefined;
  return { packet, classes: { up: up.classes, down: down.classes } };
}

/** A call that reaches each of the `wanted` classes, and if possible such a class on the way back too. */
function callsInto(pipeline: Pipeline, layout: Layout, wanted: (name: string) => boolean): Packet[] {
  const targets = (way: Way): { policy: Policy; name: string }[] =>
    policiesOn(pipeline, lineRoute(layout, way)).flatMap((policy) =>
      policy.classes
        .filter(({ name }) => wanted(name))
        .slice(0, MOST_CLASSES_TRIED)
        .map(({ name }) => ({ policy, name })),
    );
  return WAYS.flatMap((way) => {
    const back = targets(way === 'up' ? 'down' : 'up').flatMap(({ policy, name }) => boxesOfClass(policy, name));
    const within: Box[] = [...across([protocolBox('udp')], back.map(exchanged)).slice(0, 4), protocolBox('udp')];
    const [src, dst] = way === 'up' ? [PHONE, EXCHANGE] : [EXCHANGE, PHONE];
    const wishes: Wishes = { src, dst, tos: [EF, 0], srcPort: [RTP_PORT, SIP_PORT], dstPort: [RTP_PORT, SIP_PORT] };
    const outward = (packet: Packet): Packet => (way === 'up' ? packet : exchanged(packet));
    const accept = (packet: Packet): boolean => placeCall(pipeline, layout, outward(packet)) !== undefined;
    const search = { pipeline, route: lineRoute(layout, way), within, wishes, taken: { src: [], dst: [] }, accept };
    return targets(way)
      .flatMap((target) => findPacket({ ...search, ...target }) ?? [])
      .map(outward);
  });
}

/**
 * Aims at classes that are named for voice. Failing that, it is an ordinary call (RTP or SIP, marked EF) and lands
 * where it lands; and if the policy drops those, any UDP that passes both ways.
 */
export function planCall(pipeline: Pipeline, layout: Layout): CallPlan | undefined {
  const [[src = 0n], [dst = 0n]] = [PHONE, EXCHANGE];
  const ordinary = [RTP_PORT, SIP_PORT].map((port) => ({
    src,
    dst,
    protocol: IP_PROTOCOL.udp,
    srcPort: port,
    dstPort: port,
    tos: EF,
  }));
  const passed = ({ classes }: CallPlan): Trace['classes'] => [...classes.up, ...classes.down];
  const named = (call: CallPlan): number => passed(call).filter(({ name }) => isNamedForVoice(name)).length;
  const priority = (call: CallPlan): number =>
    passed(call).reduce((total, { name, ...where }) => {
      const policy = pipeline.policies.find(
        (it) => it.interface === where.interface && it.direction === where.direction,
      );
      return total + (policy?.classes.find((it) => it.name === name)?.priority ?? 0);
    }, 0);
  const best = (packets: readonly Packet[]): CallPlan | undefined =>
    packets
      .flatMap((packet) => placeCall(pipeline, layout, packet) ?? [])
      .sort((a, b) => named(b) - named(a) || priority(a) - priority(b))[0];
  return (
    best([...ordinary, ...callsInto(pipeline, layout, isNamedForVoice)]) ??
    best(callsInto(pipeline, layout, () => true))
  );
}

import { outbound, type Gateway } from '../../../test/support/gateway.ts';
import { classesText, type Figure } from '../figure.ts';
import { defaultLeaf, leavesOf, withPair } from '../network.ts';
import { packetTimer } from '../packet-timer.ts';
import { hostAddress, perHostClasses, perHostU32, perHostYaml } from '../per-host.ts';
import { interleave, median, quantile } from '../rounds.ts';

export const summary = 'the time to forward a 64-byte packet, beside HTB with hashed u32';

/** Where the kernel happens to put a tree moves its cost a little, so each is built several times. */
const CASES = [
  { count: 1000, builds: 5, atMost: 1.05 },
  { count: 10_000, builds: 3, atMost: 1.1 },
];
const ROUNDS = 20;
/** A multiple of every count, so that all classes get the same. */
const ROUND_PACKETS = 20_000;
/** A prime step, so that successive packets are not for classes that lie side by side in memory. */
const STRIDE = 7919;
/** Other work can double both costs. The times are those of quiet rounds, and the ratio is taken round by round. */
const QUIET_SHARE = 0.1;

async function requireEvenSpread(gw: Gateway, who: string, count: number, packetsEach: number): Promise<void> {
  const [kind, leaves] = await Promise.all([defaultLeaf(gw), leavesOf(gw)]);
  const exact = leaves.filter((leaf) => leaf.kind === kind && leaf.packets === packetsEach && leaf.drops === 0);
  if (exact.length !== count) {
    throw new Error(`of ${who}'s ${classesText(count)}, ${exact.length} sent ${packetsEach} packets through ${kind}`);
  }
}

function timeOneBuild(count: number): Promise<Record<'weir' | 'peer', number[]>> {
  const hosts = { count };
  const packets = Array.from({ length: count }, (_, at) =>
    outbound({ src: hostAddress((at * STRIDE) % count), frameBytes: 64 }),
  );
  return withPair(
    { config: perHostYaml(hosts), peer: (leaf) => [...perHostClasses(hosts, leaf), ...perHostU32(hosts)] },
    async (weir, peer) => {
      const [throughWeir, throughPeer] = [packetTimer(weir, packets), packetTimer(peer, packets)];
      const contenders = { weir: () => throughWeir(ROUND_PACKETS), peer: () => throughPeer(ROUND_PACKETS) };
      await interleave(1, contenders);
      const costs = await interleave(ROUNDS, contenders);
      const packetsEach = ((1 + ROUNDS) * ROUND_PACKETS) / count;
      await requireEvenSpread(weir, 'Weir', count, packetsEach);
      await requireEvenSpread(peer, 'the peer', count, packetsEach);
      return costs;
    },
  );
}

export async function measure(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const { count, builds, atMost } of CASES) {
    const all = [];
    for (let build = 0; build < builds; build++) all.push(await timeOneBuild(count));
    const [weir, peer] = [all.flatMap((it) => it.weir), all.flatMap((it) => it.peer)];
    figures.push({
      name: `64-byte packet, ${classesText(count)}`,
      unit: 'ns',
      weir: quantile(weir, QUIET_SHARE),
      peer: quantile(peer, QUIET_SHARE),
      ratio: median(weir.map((cost, round) => cost / (peer[round] ?? NaN))),
      target: { of: 'ratio', atMost },
    });
  }
  return figures;
}

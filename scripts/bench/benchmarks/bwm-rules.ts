import { evaluateOrRefuse } from '../../../src/config/evaluate.ts';
import { classify } from '../../../src/pipeline/classify.ts';
import type { Policy } from '../../../src/pipeline/model.ts';
import { outbound, type Crafted, type Gateway } from '../../../test/support/gateway.ts';
import type { Figure } from '../figure.ts';
import { WAN, withGateway } from '../network.ts';
import { packetTimer } from '../packet-timer.ts';
import { interleave, median, quantile } from '../rounds.ts';

export const summary = 'the time to forward a packet past 1,000 overlapping rules of bwm, beside 10';

const [FEW, MANY] = [10, 1000];
const [BUILDS, ROUNDS, ROUND_PACKETS, KINDS_OF_PACKET] = [2, 15, 10_000, 250];
const QUIET_SHARE = 0.1;

/** The same numbers in every run. */
function dice(): (below: number) => number {
  let state = 1;
  return (below) => (state = (state * 48_271) % (2 ** 31 - 1)) % below;
}

/** Prefixes of 16 to 24 bits within one /14, and ranges of up to 2,000 ports. The last rule holds them all. */
function configOf(count: number, direction: string): object {
  const roll = dice();
  const some = Array.from({ length: count - 1 }, (_, at) => {
    const [free, from] = [roll(9), 1 + roll(60_000)];
    const src = `10.${roll(4)}.${(roll(256) >> free) << free}.0/${24 - free}`;
    return { name: `r${at}`, src, ports: `${from}-${from + roll(2000)}` };
  });
  const all = [...some, { name: 'last', src: '10.0.0.0/14', ports: '1-62000' }];
  return {
    version: 1,
    bwm: {
      ports: [{ name: WAN, bandwidth: '100gbit' }],
      filters: all.map(({ name, ports }) => ({ name, protocol: 'udp', 'dst-port': ports })),
      rules: all.map(({ name, src }) => ({ name, src, direction, filter: name })),
    },
  };
}

/** From all over the prefixes and the ports. */
function packetsForLast(config: object): Crafted[] {
  const [roll, packets] = [dice(), [] as Crafted[]];
  const policy = evaluateOrRefuse(config).pipeline.policies[0] as Policy;
  while (packets.length < KINDS_OF_PACKET) {
    const packet = outbound({ src: `10.${roll(4)}.${roll(256)}.1`, dstPort: 1 + roll(62_000), frameBytes: 64 });
    if (classify(policy, packet).class === 'last') packets.push(packet);
  }
  return packets;
}

async function requireLast(gw: Gateway): Promise<void> {
  const { packets } = await gw.class('last');
  if (packets !== (1 + ROUNDS) * ROUND_PACKETS) throw new Error(`the last rule got ${packets} packets`);
}

function timeOneBuild(direction: string): Promise<Record<'few' | 'many', number[]>> {
  const packets = packetsForLast(configOf(MANY, direction));
  return withGateway({ config: configOf(FEW, direction) }, (few) =>
    withGateway({ config: configOf(MANY, direction) }, async (many) => {
      const [throughFew, throughMany] = [packetTimer(few, packets), packetTimer(many, packets)];
      const contenders = { few: () => throughFew(ROUND_PACKETS), many: () => throughMany(ROUND_PACKETS) };
      await interleave(1, contenders);
      const costs = await interleave(ROUNDS, contenders);
      for (const gw of [few, many]) await requireLast(gw);
      return costs;
    }),
  );
}

export async function measure(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const direction of ['one-way', 'two-way']) {
    const all = [];
    for (let build = 0; build < BUILDS; build++) all.push(await timeOneBuild(direction));
    const [many, few] = [all.flatMap((it) => it.many), all.flatMap((it) => it.few)];
    figures.push({
      name: `64-byte packet, 1,000 ${direction} rules beside 10`,
      unit: 'ns',
      weir: quantile(many, QUIET_SHARE),
      peer: quantile(few, QUIET_SHARE),
      ratio: median(many.map((cost, round) => cost / (few[round] ?? NaN))),
      target: { of: 'ratio', atMost: 1.25 },
    });
  }
  return figures;
}

import { setTimeout as sleep } from 'node:timers/promises';
import { flood, outbound, type Gateway } from '../../../test/support/gateway.ts';
import type { Figure } from '../figure.ts';
import { WAN, withGateway } from '../network.ts';
import { packetTimer } from '../packet-timer.ts';
import { hostAddress } from '../per-host.ts';
import { interleave, median, quantile } from '../rounds.ts';

export const summary = "what a meter passes in its first second, and a trTCM's cost to a packet";

const POLICER = { rate: 10e6, burst: 30_000 };
const [FRAME_BYTES, OFFERED] = [1000, 20e6];
const [BUILDS, ROUNDS, ROUND_PACKETS, STRIDE] = [3, 20, 20_000, 7919];

const onWan = (output: object): object => ({ version: 1, diffserv: { [WAN]: { output } } });

async function firstSecond(gw: Gateway): Promise<Figure> {
  const received = (): number => gw.outside.host.received(gw.outside.device).bytes;
  const packets = [outbound({ frameBytes: FRAME_BYTES })];
  // This starts the sender and finds the neighbour. The bucket is full again long before the pause ends.
  await flood(gw.inside, packets, { count: 1, seconds: 1 });
  await sleep(2000);
  const before = received();
  const { seconds } = await flood(gw.inside, packets, { seconds: 1, packetsPerSecond: OFFERED / 8 / FRAME_BYTES });
  await sleep(100);
  const error = (received() - before) / ((POLICER.rate / 8) * seconds + POLICER.burst) - 1;
  return {
    name: 'first second, beside rate plus burst',
    unit: '%',
    weir: 100 * error,
    target: { of: 'magnitude', atMost: 2 },
  };
}

/** A classifier for each host, which leads to the one queue through a trTCM of its own, or straight. */
function chainOf(count: number, isMetered: boolean): object {
  const hosts = Array.from({ length: count }, (_, at) => at);
  const buckets = { type: 'trtcm', rate: '10gbit', burst: 1e6, 'peak-rate': '20gbit', 'peak-burst': 1e6 };
  return onWan({
    rate: '40gbit',
    classifiers: hosts.map((at) => ({
      name: `c${at}`,
      match: { src: hostAddress(at) },
      next: isMetered ? `m${at}` : 'q',
    })),
    meters: isMetered
      ? hosts.map((at) => ({ name: `m${at}`, ...buckets, conform: 'q', exceed: 'q', violate: 'drop' }))
      : [],
    queues: [{ name: 'q' }],
  });
}

/** The same classes with no eBPF at all. */
function treeOf(count: number): object {
  const src = Array.from({ length: count }, (_, at) => hostAddress(at));
  const classes = [
    { name: 'line', parent: 'output', rate: '40gbit' },
    { name: 'q', parent: 'line', rate: '40gbit', match: { src } },
  ];
  return { version: 1, cbq: { [WAN]: { classes } } };
}

function timeOneBuild(count: number): Promise<Record<'metered' | 'plain' | 'tree', number[]>> {
  const packets = Array.from({ length: count }, (_, at) =>
    outbound({ src: hostAddress((at * STRIDE) % count), frameBytes: 64 }),
  );
  const timer = (gw: Gateway): (() => Promise<number>) => {
    const time = packetTimer(gw, packets);
    return () => time(ROUND_PACKETS);
  };
  return withGateway({ config: chainOf(count, true) }, (metered) =>
    withGateway({ config: chainOf(count, false) }, (plain) =>
      withGateway({ config: treeOf(count) }, async (tree) => {
        const contenders = { metered: timer(metered), plain: timer(plain), tree: timer(tree) };
        await interleave(1, contenders);
        return interleave(ROUNDS, contenders);
      }),
    ),
  );
}

export async function measure(): Promise<Figure[]> {
  const policer = onWan({ start: 'm', meters: [{ name: 'm', ...POLICER, exceed: 'drop' }] });
  const figures = [await withGateway({ config: policer }, firstSecond)];
  for (const count of [1, 1000]) {
    const builds = [];
    for (let build = 0; build < BUILDS; build++) builds.push(await timeOneBuild(count));
    const weir = builds.flatMap(({ metered }) => metered);
    for (const [key, what] of [
      ['plain', 'the chain without them'],
      ['tree', 'a class tree'],
    ] as const) {
      const peer = builds.flatMap((it) => it[key]);
      figures.push({
        name: `${count.toLocaleString('en')} trTCM, beside ${what}`,
        unit: 'ns',
        weir: quantile(weir, 0.1),
        peer: quantile(peer, 0.1),
        ratio: median(weir.map((cost, round) => cost / (peer[round] ?? NaN))),
        target: { of: 'ratio', atMost: 1.1 },
      });
    }
  }
  return figures;
}

import { attempt } from '../../../src/kernel/program.ts';
import { FULL_FRAME_BYTES } from '../../../src/kernel/headers.ts';
import { formatRate, type BitsPerSecond } from '../../../src/net/rate.ts';
import { flood, outbound, prepareFlow, type Gateway } from '../../../test/support/gateway.ts';
import type { Figure } from '../figure.ts';
import { onWan, WAN, withGateway, withPair } from '../network.ts';
import { TRAFFIC_SECONDS, wireRate } from '../wire-rate.ts';

export const summary = 'how closely a class keeps its rate under UDP and TCP, beside untuned HTB';

const UDP_RATES = [64e3, 1e6, 10e6, 100e6, 900e6];
const TCP_RATES = [1e6, 10e6, 100e6, 900e6];
const SMALL_UNDER_LARGE = { rate: 64e3, rootRate: 1e9 };
const OVERLOAD = 1.25;

interface Shape {
  readonly rate: BitsPerSecond;
  /** The class is a bounded child of a root with this rate. Without it, the class is the root. */
  readonly rootRate?: BitsPerSecond;
}

type Traffic = (gw: Gateway, rate: BitsPerSecond) => Promise<BitsPerSecond>;

const udp: Traffic = async ({ inside, outside }, rate) => {
  await inside.host.agent.call('ping');
  const pace = { seconds: TRAFFIC_SECONDS, packetsPerSecond: (OVERLOAD * rate) / 8 / FULL_FRAME_BYTES };
  const [measured] = await Promise.all([
    wireRate(outside),
    flood(inside, [outbound({ frameBytes: FULL_FRAME_BYTES })], pace),
  ]);
  return measured;
};

const tcp: Traffic = async ({ inside, outside }) => {
  const flow = await prepareFlow(inside, outside, { seconds: TRAFFIC_SECONDS, parallel: 2 });
  const [measured] = await Promise.all([wireRate(outside), flow.run()]);
  return measured;
};

function configOf({ rate, rootRate }: Shape): object {
  const root = { name: 'root', parent: 'output', rate: rootRate ?? rate };
  return onWan(rootRate === undefined ? [root] : [root, { name: 'small', parent: 'root', rate, bounded: true }]);
}

/** The quantum is given only to keep the peer's own warnings out of the kernel's log. */
function peerOf({ rate, rootRate }: Shape, leaf: string): string[] {
  const add = (parent: string, id: string, bits: number): string =>
    `class add dev ${WAN} parent ${parent} classid ${id} htb rate ${bits}bit quantum ${FULL_FRAME_BYTES}`;
  return [
    `qdisc add dev ${WAN} root handle 1: htb default 2`,
    ...(rootRate === undefined ? [add('1:', '1:2', rate)] : [add('1:', '1:1', rootRate), add('1:1', '1:2', rate)]),
    `qdisc add dev ${WAN} parent 1:2 ${leaf}`,
  ];
}

/** What each sends, as a percentage of the rate. They run at once, so that the machine's other work hits both. */
function percentages(shape: Shape, traffic: Traffic): Promise<{ weir: number; peer: number }> {
  const percentage = async (gw: Gateway): Promise<number> => (100 * (await traffic(gw, shape.rate))) / shape.rate;
  return withPair({ config: configOf(shape), peer: (leaf) => peerOf(shape, leaf) }, async (...pair) => {
    const [weir, peer] = await Promise.all([percentage(pair[0]), percentage(pair[1])]);
    return { weir, peer };
  });
}

async function rateError(name: string, shape: Shape, atMost: number): Promise<Figure> {
  const { weir, peer } = await percentages(shape, udp);
  return { name, unit: '%', weir: weir - 100, peer: peer - 100, target: { of: 'magnitude', atMost } };
}

/** Undefined where only root may read the kernel's log. */
async function schedulerWarnings(): Promise<string[] | undefined> {
  const { status, stdout } = await attempt('dmesg', []);
  return status === 0 ? stdout.split('\n').filter((line) => /htb|sch_tbf/i.test(line)) : undefined;
}

async function warningFigures(): Promise<Figure[]> {
  const before = await schedulerWarnings();
  if (before === undefined) {
    console.error("warning: the kernel's log cannot be read, so its warnings are not counted");
    return [];
  }
  for (const rate of TCP_RATES) await withGateway({ config: configOf({ rate }) }, () => Promise.resolve());
  const weir = ((await schedulerWarnings()) ?? []).filter((line) => !before.includes(line)).length;
  return [{ name: 'kernel warnings at those rates', unit: 'lines', weir, target: { of: 'value', atMost: 0 } }];
}

export async function measure(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const rate of UDP_RATES) figures.push(await rateError(`rate error, ${formatRate(rate)}`, { rate }, 2));
  const nested = `${formatRate(SMALL_UNDER_LARGE.rate)} under ${formatRate(SMALL_UNDER_LARGE.rootRate)}`;
  figures.push(await rateError(`rate error, ${nested}`, SMALL_UNDER_LARGE, 3));
  for (const rate of TCP_RATES) {
    const reached = await percentages({ rate }, tcp);
    figures.push({
      name: `TCP on the wire, ${formatRate(rate)}`,
      unit: '%',
      ...reached,
      target: { of: 'value', atLeast: 97 },
    });
  }
  return [...figures, ...(await warningFigures())];
}

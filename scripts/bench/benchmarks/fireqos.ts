import { capture, outbound, until, type Gateway } from '../../../test/support/gateway.ts';
import { stream } from '../../../test/support/stream.ts';
import { classesText, type Figure } from '../figure.ts';
import { fireqosOn } from '../fireqos.ts';
import { leavesOf, NO_POLICY, onWan, withGateway } from '../network.ts';
import { hostAddress } from '../per-host.ts';
import { millisecondsOf } from '../rounds.ts';

export const summary = 'loading, and loss over many commits, beside FireQOS';

const LOADED = { classes: 500, weirRounds: 5 };
const COMMITS = { count: 100, classes: 3, packetsPerSecond: 1000 };
const MOST_FRAMES = 1e6;
const KBIT = 2000;

type Load = (rates: readonly number[]) => Promise<unknown>;
type Shaper = (gw: Gateway) => Promise<Load>;

const weirOn: Shaper = async (gw) => {
  await gw.start(NO_POLICY);
  return (rates) => {
    const hosts = rates.map((rate, host) => {
      return {
        name: `host${host}`,
        parent: 'link',
        rate: rate * 1000,
        bounded: true,
        match: { src: hostAddress(host) },
      };
    });
    return gw.apply(onWan([{ name: 'link', parent: 'output', rate: '10gbit' }, ...hosts]));
  };
};

function loading(shaper: Shaper): Promise<number> {
  return withGateway({}, async (gw) => {
    const load = await shaper(gw);
    const milliseconds = await millisecondsOf(() => load(Array<number>(LOADED.classes).fill(KBIT)));
    if ((await leavesOf(gw)).length < LOADED.classes) throw new Error('not all classes reached the kernel');
    return milliseconds;
  });
}

/** The first host sends below its rate, while another's rate changes and a further host comes and goes. */
function loss(shaper: Shaper): Promise<number> {
  return withGateway({}, async (gw) => {
    const load = await shaper(gw);
    const rates = (commit: number): number[] => [
      KBIT,
      ...Array<number>(COMMITS.classes - (commit % 2)).fill(KBIT + commit),
    ];
    await load(rates(0));
    const wire = await capture(gw.outside, MOST_FRAMES);
    const stop = stream(gw.inside, outbound({ src: hostAddress(0) }), COMMITS.packetsPerSecond);
    for (let commit = 1; commit <= COMMITS.count; commit++) await load(rates(commit));
    const sent = await stop();
    await until(async () => (await wire.packets()).length >= sent, 'the last packets', 2).catch(() => undefined);
    return sent - (await wire.stop()).length;
  });
}

export async function measure(): Promise<Figure[]> {
  const times: number[] = [];
  for (let round = 0; round < LOADED.weirRounds; round++) times.push(await loading(weirOn));
  return [
    {
      name: `loading ${classesText(LOADED.classes)}`,
      unit: 'ms',
      weir: Math.min(...times),
      peer: await loading(fireqosOn),
      target: { of: 'ratio', atMost: 1 / 50 },
    },
    {
      name: `lost by an untouched class over ${COMMITS.count} commits`,
      unit: 'packets',
      weir: await loss(weirOn),
      peer: await loss(fireqosOn),
      target: { of: 'value', atMost: 0 },
    },
  ];
}

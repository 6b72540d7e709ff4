import type { Gateway } from '../../../test/support/gateway.ts';
import { classesText, type Figure } from '../figure.ts';
import { defaultLeaf, leavesOf, NO_POLICY, runTc, withGateway } from '../network.ts';
import { perHostClasses, perHostNft, perHostYaml } from '../per-host.ts';
import { interleave, millisecondsOf } from '../rounds.ts';

export const summary = 'weir apply of many classes, beside bare tc -batch and nft -f';

const CASES = [
  { count: 1000, rounds: 15 },
  { count: 10_000, rounds: 3 },
];
const NODE_STARTS = 15;
/** In a user namespace nft cannot send a large transaction. */
const UNPRIVILEGED_ELEMENTS = 1000;

async function timeLoading(gw: Gateway, count: number, load: () => Promise<unknown>): Promise<number> {
  const milliseconds = await millisecondsOf(load);
  const { length } = await leavesOf(gw);
  if (length < count) throw new Error(`only ${length} of ${classesText(count)} reached the kernel`);
  return milliseconds;
}

/** The service is new each time, so that none of its code is warm. */
function byWeir(count: number): Promise<number> {
  return withGateway({ config: NO_POLICY }, (gw) => {
    const file = gw.write(perHostYaml({ count }));
    return timeLoading(gw, count, () => gw.service.json('apply', file));
  });
}

function byHand(count: number): Promise<number> {
  return withGateway({}, async (gw) => {
    const classes = perHostClasses({ count }, await defaultLeaf(gw));
    const scripts = perHostNft({ count }, process.geteuid?.() === 0 ? count : UNPRIVILEGED_ELEMENTS);
    return timeLoading(gw, count, async () => {
      await runTc(gw, classes);
      for (const script of scripts) await gw.gateway.run('nft', ['-f', '-'], script);
    });
  });
}

export async function measure(): Promise<Figure[]> {
  const { node } = await withGateway({}, ({ gateway }) =>
    interleave(NODE_STARTS, { node: () => millisecondsOf(() => gateway.run(process.execPath, ['-e', '0'])) }),
  );
  const figures: Figure[] = [];
  for (const { count, rounds } of CASES) {
    const { weir, peer } = await interleave(rounds, { weir: () => byWeir(count), peer: () => byHand(count) });
    figures.push({
      name: `loading ${classesText(count)}, less Node's start`,
      unit: 'ms',
      weir: Math.min(...weir) - Math.min(...node),
      peer: Math.min(...peer),
      target: { of: 'ratio', atMost: 1.5 },
    });
  }
  return figures;
}

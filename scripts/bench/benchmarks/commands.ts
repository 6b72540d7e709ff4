import { run } from '../../../src/kernel/program.ts';
import { WEIR, type Gateway } from '../../../test/support/gateway.ts';
import { classesText, type Figure } from '../figure.ts';
import { withGateway } from '../network.ts';
import { perHostYaml } from '../per-host.ts';
import { interleave, millisecondsOf, quantile } from '../rounds.ts';

export const summary = 'weir --help and weir show classes, beside node -e 0';

const ROUNDS = 40;
/** Other work only ever adds time. */
const QUANTILE = 0.1;
const [FEW, MANY] = [10, 1000];

const timeNode =
  (...args: string[]) =>
  (): Promise<number> =>
    millisecondsOf(() => run(process.execPath, args));

/** The control socket is a file, so the command need not spend time on entering the gateway's namespace. */
const timeShow = ({ service }: Gateway): (() => Promise<number>) =>
  timeNode(WEIR, 'show', 'classes', '--state-dir', service.stateDir);

export async function measure(): Promise<Figure[]> {
  const times = await withGateway({ config: perHostYaml({ count: FEW }) }, (few) =>
    withGateway({ config: perHostYaml({ count: MANY }) }, (many) =>
      interleave(ROUNDS, {
        node: timeNode('-e', '0'),
        help: timeNode(WEIR, '--help'),
        few: timeShow(few),
        many: timeShow(many),
      }),
    ),
  );
  const figure = (name: string, milliseconds: readonly number[]): Figure => ({
    name,
    unit: 'ms',
    weir: quantile(milliseconds, QUANTILE),
    peer: quantile(times.node, QUANTILE),
    target: { of: 'ratio', atMost: 2 },
  });
  return [
    figure('weir --help', times.help),
    figure(`weir show classes, ${classesText(FEW)}`, times.few),
    figure(`weir show classes, ${classesText(MANY)}`, times.many),
  ];
}

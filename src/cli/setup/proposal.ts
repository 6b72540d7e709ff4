// What setup is about to do, for people.
import type { Config } from '../../config/schema.ts';
import type { Line } from '../../config/starter-lines.ts';
import { framingOn, PERCENT_OF_LINE } from '../../config/starter.ts';
import { formatRate } from '../../net/rate.ts';
import { framingOf } from '../../policy/framing.ts';
import { table } from '../table.ts';

const TAKES: Readonly<Record<string, string>> = {
  voice: 'EF, VA, SIP',
  interactive: 'DNS, NTP, ICMP',
  bulk: 'CS1, LE',
  default: 'the rest',
};

export function drawProposal(config: Config, line: Line): string[] {
  const classes = config.cbq?.[line.interface]?.classes ?? [];
  const rows = classes.map(({ name, parent, rate, 'max-rate': maxRate, priority }) => {
    const root = classes.find((it) => it.name === parent);
    const way = name === 'upload' ? name : 'download';
    const takes = root
      ? (TAKES[name.replace(/-.*/, '')] ?? '')
      : `${PERCENT_OF_LINE[line.kind][way]}% of ${formatRate(line[way])}`;
    const limit = maxRate ?? root?.rate ?? rate;
    return [root ? `  ${name}` : name, formatRate(rate), formatRate(limit), String(priority ?? ''), takes];
  });
  const numbers = ['Guarantee', 'Limit', 'Priority'].map((title) => ({ title, align: 'right' }) as const);
  const { overheadBytes, cells } = framingOf(framingOn(config, line.interface));
  return [
    '',
    `The policy for ${line.interface}, with an overhead of ${overheadBytes} bytes a frame${cells ? ', in ATM cells' : ''}:`,
    '',
    ...table([{ title: 'Class' }, ...numbers, { title: 'Takes' }], rows),
    '',
  ];
}

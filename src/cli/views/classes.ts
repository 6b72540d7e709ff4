import { formatMeasuredRate, formatRate } from '../../net/rate.ts';
import { count } from '../../net/text.ts';
import { policyKey } from '../../pipeline/model.ts';
import type { Calls, ClassReport, PolicyReport } from '../../service/protocol.ts';
import { table, type Column } from '../table.ts';
import { brief } from './amounts.ts';

const LINES = {
  unicode: { branch: '├─ ', last: '└─ ', trunk: '│  ', gap: '   ' },
  ascii: { branch: '|- ', last: '`- ', trunk: '|  ', gap: '   ' },
} as const;

const COLUMNS: readonly Column[] = ['Rate', 'Max', 'Prio', 'Now', 'Packets', 'Drops', 'Queue'].map((title) => ({
  title,
  align: 'right',
}));

export const STATES = {
  active: '',
  waiting: ' (waiting for the interface)',
  cleared: ' (cleared from the kernel)',
} as const;

/** The lines that join each class to its parent. The classes are of one policy, depth first. */
export function branches(classes: readonly Pick<ClassReport, 'name' | 'parent'>[], unicode: boolean): string[] {
  const lines = unicode ? LINES.unicode : LINES.ascii;
  const lastChild = new Map(classes.map(({ name, parent }) => [parent, name]));
  const indents = new Map<string, string>();
  return classes.map(({ name, parent }) => {
    const [indent, isLast] = [indents.get(parent), lastChild.get(parent) === name];
    indents.set(name, indent === undefined ? '' : indent + (isLast ? lines.gap : lines.trunk));
    return indent === undefined ? '' : indent + (isLast ? lines.last : lines.branch);
  });
}

/** Only `bwm` has priorities outside 0 to 7: real-time, and that of what no rule matches. */
export const spellPriority = (priority: number): string =>
  priority < 0 ? 'rt' : priority > 7 ? 'last' : String(priority);

function cells(it: ClassReport): string[] {
  if (it.queue === 'drop') return ['drop', '', '', '', '', brief(it.droppedPackets), ''];
  return [
    formatRate(it.rate),
    formatRate(it.ceiling),
    spellPriority(it.priority),
    formatMeasuredRate(it.treeMeasuredRate),
    brief(it.packets),
    brief(it.droppedPackets),
    brief(it.backlogPackets),
  ];
}

function drawPolicy(policy: PolicyReport, classes: readonly ClassReport[], unicode: boolean): string[] {
  const joins = branches(classes, unicode);
  const rows = classes.map((it, at) => [`${joins[at] ?? ''}${it.name}`, ...cells(it)]);
  const { state, unmatchedPackets } = policy;
  return [
    policyKey(policy) + STATES[state],
    ...table([{ title: 'Class' }, ...COLUMNS], rows),
    ...(unmatchedPackets > 0 ? [`Dropped for matching no root: ${count(unmatchedPackets, 'packet')}`] : []),
  ];
}

export function drawClasses({ policies, classes }: Calls['classes'][1], unicode: boolean): string[] {
  if (policies.length === 0) return ['There are no classes.'];
  let next = 0;
  return policies.flatMap((policy, at) => [
    ...(at > 0 ? [''] : []),
    ...drawPolicy(policy, classes.slice(next, (next += policy.classes)), unicode),
  ]);
}

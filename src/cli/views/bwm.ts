import { formatMeasuredRate, formatRate } from '../../net/rate.ts';
import { count, grouped } from '../../net/text.ts';
import type { AclCounts, AclReport, BwmReport, RuleFigures, RuleReport } from '../../service/protocol.ts';
import { table, type Column } from '../table.ts';
import { brief, duration } from './amounts.ts';
import { branches, spellPriority, STATES } from './classes.ts';

const right = (...titles: string[]): Column[] => titles.map((title) => ({ title, align: 'right' }));
const sum = (counts: Readonly<Record<string, number>>): number => Object.values(counts).reduce((a, b) => a + b, 0);

function ruleCells(it: RuleReport): string[] {
  if (it.ceiling === 0) return [it.action, '', '', '', '', brief(it.droppedPackets)];
  const rates = [it.guaranteed > 0 ? formatRate(it.guaranteed) : '-', formatRate(it.ceiling)];
  return [it.action, spellPriority(it.priority), ...rates, brief(it.packets), brief(it.droppedPackets)];
}

function figureCells(it: RuleFigures): string[] {
  const rate = (bytes: number): string => formatMeasuredRate((bytes * 8) / it.seconds);
  return [rate(it.outbound.bytes), rate(it.inbound.bytes), rate(it.matchedBytes), brief(it.newTcp + (it.newUdp ?? 0))];
}

/** Idle rules are left out. */
function drawFigures({ rules, periodSeconds }: BwmReport, span: 'lastSecond' | 'lastPeriod'): string[] {
  if (periodSeconds === null) return [];
  const isPeriod = span === 'lastPeriod';
  const title = isPeriod ? `In the last period of ${duration(periodSeconds)}` : 'In the last second';
  const rows = rules.flatMap(({ name, [span]: it }) =>
    it?.matchedPackets ? [[name, ...figureCells(it), ...(isPeriod ? [formatMeasuredRate(it.peakRate)] : [])]] : [],
  );
  if (rows.length === 0) return ['', `${title}: ${rules.some((it) => it[span]) ? 'no traffic' : 'none has ended yet'}`];
  return [
    '',
    `${title}:`,
    ...table([{ title: 'Rule' }, ...right('Out', 'In', 'Matched', 'New', ...(isPeriod ? ['Peak'] : []))], rows),
  ];
}

function drawAcl({ isLearning, periodSeconds, policies }: AclReport): string[] {
  const cells = (it: AclCounts | null): string[] =>
    it ? [sum(it.accepted) + sum(it.dropped), sum(it.violations)].map(brief) : ['-', '-'];
  return [
    '',
    `ACL${isLearning ? ', still learning open sessions' : ''}; its period is ${duration(periodSeconds)}`,
    ...table(
      [{ title: 'Policy' }, { title: 'Action' }, ...right('Sessions', 'Strays', 'Period: sessions', 'strays')],
      policies.map((it) => [it.name, it.action, ...cells(it.total), ...cells(it.lastPeriod)]),
    ),
  ];
}

function drawRules(report: BwmReport, unicode: boolean): string[] {
  const { ports, rules, content, redDroppedPackets } = report;
  const joins = branches(
    rules.map(({ name, parent }) => ({ name, parent: parent ?? '' })),
    unicode,
  );
  return [
    ...ports.map(
      (it) => `${it.name}: ${formatMeasuredRate(it.measuredRate)} of ${formatRate(it.bandwidth)}${STATES[it.state]}`,
    ),
    '',
    ...table(
      [{ title: 'Rule' }, { title: 'Action' }, ...right('Prio', 'Guaranteed', 'Max', 'Packets', 'Drops')],
      rules.map((it, at) => [`${joins[at] ?? ''}${it.name}`, ...ruleCells(it)]),
    ),
    ...(redDroppedPackets > 0 ? [`RED has dropped ${count(redDroppedPackets, 'packet')}.`] : []),
    ...(content
      ? [
          `Content: ${count(content.connections, 'connection')} read, ${grouped(content.verdicts)} matched, ${grouped(content.unread)} unread.`,
        ]
      : []),
    ...drawFigures(report, 'lastSecond'),
    ...drawFigures(report, 'lastPeriod'),
  ];
}

export function drawBwm(report: BwmReport, unicode: boolean): string[] {
  const { mode, scheduler, borrowing, ports, acl } = report;
  if (mode === null) return ['There is no bwm section.'];
  return [
    `Mode ${mode}, scheduler ${scheduler}, borrowing ${borrowing ? 'on' : 'off'}`,
    ...(ports.length > 0 ? drawRules(report, unicode) : ['No port is managed.']),
    ...(acl ? drawAcl(acl) : []),
  ];
}

// The modes `diffserv` and `tos`. A codepoint that the table lists has a class, and the others one for each priority.
import { DSCP, ECN_BITS } from '../../net/header-fields.ts';
import { formatNumber, parseNumber } from '../../net/numbers.ts';
import { range, union } from '../../net/ranges.ts';
import type { Rule } from '../../pipeline/model.ts';
import type { Problems } from '../problems.ts';
import { listed } from '../router/entries.ts';
import { SECTION } from './entries.ts';
import type { Placed } from './rule-tree.ts';
import { rankOf, REAL_TIME, usualPriority, type BwmSection } from './schema.ts';

/** The codepoints of one IP precedence. */
const CLASS_SIZE = 8;

export function translateDscpTable(
  { dscp, mode }: BwmSection,
  problems: Problems,
): { rules: Rule[]; shares: Placed[] } {
  const rows = new Map(
    listed(dscp, [SECTION, 'dscp'], 'codepoint', problems).map((it) => [parseNumber(DSCP, it.name), it]),
  );
  const step = mode === 'tos' ? CLASS_SIZE : 1;
  const classes = new Map<string, { readonly share: Placed; readonly codepoints: number[] }>();
  for (let codepoint = 0; codepoint <= DSCP.max; codepoint += step) {
    const { entry, path = [SECTION] } = rows.get(codepoint) ?? {};
    const priority = entry?.priority ?? usualPriority(codepoint);
    const usual = entry ? `dscp ${entry.name}` : priority === REAL_TIME ? priority : `priority ${priority}`;
    const name = mode === 'tos' ? `precedence ${codepoint / step}` : usual;
    const share = { name, path, rank: rankOf(priority), guaranteed: entry?.guaranteed, max: entry?.max, children: [] };
    if (!classes.get(name)?.codepoints.push(codepoint)) classes.set(name, { share, codepoints: [codepoint] });
  }
  for (const [codepoint, { name, path }] of rows)
    if (codepoint % step !== 0) problems.warn([...path, 'name'], `the tos mode reads only cs0 to cs7, and not ${name}`);

  const sorted = [...classes.values()].sort((a, b) => a.share.rank - b.share.rank);
  const rules = sorted.map(({ share: { name }, codepoints }): Rule => {
    const tos = union(codepoints.map((it) => range(it << ECN_BITS, ((it + step) << ECN_BITS) - 1)));
    const written = codepoints.map((it) => (mode === 'tos' ? it / step : formatNumber(DSCP, it))).join(', ');
    const conditions = [{ key: mode === 'tos' ? 'precedence' : 'dscp', written, box: { tos } }];
    return { name, match: { operator: 'and', conditions }, next: { kind: 'enqueue', class: name } };
  });
  return { rules, shares: sorted.map(({ share }) => share) };
}

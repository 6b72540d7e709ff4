import { DSCP, ECN_BITS } from '../../net/header-fields.ts';
import { formatNumber } from '../../net/numbers.ts';
import { count, printable, quote } from '../../net/text.ts';
import type { FirewallTrace } from '../../pipeline/firewall.ts';
import { policyKey } from '../../pipeline/model.ts';
import type { Question } from '../../pipeline/question.ts';
import { explainKey, type Attempt, type Level, type PolicyTrace, type Trace } from '../../pipeline/trace.ts';
import { widthOf } from '../table.ts';

/** Of a long list of siblings that were tried, the first and the last are shown. `--json` has them all. */
const SHOWN = { first: 15, last: 5 };
const MAX_VALUE_LENGTH = 60;

function reason({ keys, matched, operator }: Attempt): string {
  if (keys.length === 0) return 'it takes everything';
  return keys
    .filter((key) => key.matched === matched)
    .map(({ key, wanted }) => {
      const value = wanted.length > MAX_VALUE_LENGTH ? `${wanted.slice(0, MAX_VALUE_LENGTH)}...` : wanted;
      return explainKey({ key, wanted: value, matched });
    })
    .join(matched && operator === 'or' ? '; also ' : '; ');
}

function drawLevel({ parent, tried }: Level): string[] {
  const hidden = tried.length - SHOWN.first - SHOWN.last;
  const shown = hidden > 1 ? [...tried.slice(0, SHOWN.first), ...tried.slice(-SHOWN.last)] : tried;
  const width = Math.max(...shown.map(({ name }) => widthOf(name)));
  const lines = shown.map(
    (it) => `    ${it.matched ? 'yes' : 'no '}  ${it.name}${' '.repeat(width - widthOf(it.name))}  ${reason(it)}`,
  );
  if (hidden > 1) lines.splice(SHOWN.first, 0, `    no   ... ${count(hidden, 'more class', 'more classes')}`);
  return [parent === null ? '  roots:' : `  under ${parent}:`, ...lines];
}

function outcome({ class: name, verdict, tosBefore, tosAfter }: PolicyTrace): string {
  if (name === null) return 'dropped, because it matches no root';
  if (verdict === 'drop') return `dropped by class ${quote(name)}`;
  const remark = `, remarked to DSCP ${formatNumber(DSCP, tosAfter >> ECN_BITS)} (ToS 0x${tosAfter.toString(16)})`;
  return `class ${quote(name)}${tosAfter === tosBefore ? '' : remark}`;
}

function drawFirewall({ action, by, name }: FirewallTrace): string {
  const why = by === 'zone' ? `: ${name ?? ''} is outside` : name === null ? '' : `, by the ${by} ${quote(name)}`;
  return `If it opens a connection, the firewall ${action}s it${why}.`;
}

export function drawTrace({ verdict, policies, firewall }: Trace, question: Question): string[] {
  const none = `There is no input policy on ${question.in} and no output policy on ${question.out}.`;
  return [
    ...policies.flatMap((it) => [policyKey(it), ...it.levels.flatMap(drawLevel), `  => ${outcome(it)}`, '']),
    ...(policies.length === 0 ? [none] : []),
    `Verdict: ${verdict}`,
    ...(firewall ? [drawFirewall(firewall)] : []),
  ].map(printable);
}

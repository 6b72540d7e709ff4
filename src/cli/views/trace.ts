import { DSCP, ECN_BITS } from '../../net/header-fields.ts';
import { formatNumber } from '../../net/numbers.ts';
import { count, printable, quote } from '../../net/text.ts';
import type { FirewallTrace } from '../../pipeline/firewall.ts';
import { policyKey } from '../../pipeline/model.ts';
import { stateOf, type Question } from '../../pipeline/question.ts';
import {
  explainKey,
  type Attempt,
  type Branch,
  type Hop,
  type Level,
  type PolicyTrace,
  type Trace,
} from '../../pipeline/trace.ts';
import { widthOf } from '../table.ts';

/** Of a long list of siblings that were tried, the first and the last are shown. `--json` has them all. */
const SHOWN = { first: 15, last: 5 };
const LEVELS = { cbq: ['roots', 'under'], bwm: ['rules', 'under'], diffserv: ['classifiers', 'stage'] } as const;
const MAX_VALUE_LENGTH = 60;

const clipped = (text: string): string =>
  text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}...` : text;

function reason({ keys, matched, operator }: Attempt): string {
  if (keys.length === 0) return 'it takes everything';
  return keys
    .filter((key) => key.matched === matched)
    .map(({ key, wanted, addresses }) => {
      const known = addresses ? ` (${clipped(addresses.join(', ')) || 'no address known'})` : '';
      return explainKey({ key, wanted: clipped(wanted) + known, matched });
    })
    .join(matched && operator === 'or' ? '; also ' : '; ');
}

function drawLevel({ parent, tried }: Level, language: PolicyTrace['language']): string[] {
  const hidden = tried.length - SHOWN.first - SHOWN.last;
  const shown = hidden > 1 ? [...tried.slice(0, SHOWN.first), ...tried.slice(-SHOWN.last)] : tried;
  const titleOf = ({ name, note }: Attempt): string => (note ? `${name} (${note})` : name);
  const width = Math.max(...shown.map((it) => widthOf(titleOf(it))));
  const lines = shown.map(
    (it) =>
      `    ${it.matched ? 'yes' : 'no '}  ${titleOf(it)}${' '.repeat(width - widthOf(titleOf(it)))}  ${reason(it)}`,
  );
  if (hidden > 1) lines.splice(SHOWN.first, 0, `    no   ... ${count(hidden, 'more class', 'more classes')}`);
  const [first, later] = LEVELS[language];
  return [parent === null ? `  ${first}:` : `  ${later} ${parent}:`, ...lines];
}

function outcome({ class: name, verdict, tosBefore, tosAfter, language }: PolicyTrace): string {
  const what = language === 'bwm' ? 'rule' : 'class';
  if (name === null) return 'dropped, because it matches no root';
  if (verdict === 'drop') return `dropped by ${what} ${quote(name)}`;
  const remark = `, remarked to DSCP ${formatNumber(DSCP, tosAfter >> ECN_BITS)} (ToS 0x${tosAfter.toString(16)})`;
  return `${what} ${quote(name)}${tosAfter === tosBefore ? '' : remark}`;
}

function drawHop(hop: Hop): string {
  if (hop.kind === 'mark') return `mark ${formatNumber(DSCP, hop.tos >> ECN_BITS)}`;
  if (hop.kind === 'drop') return 'drop';
  return hop.kind === 'meter' ? `${hop.name}: ${hop.colour}` : `${hop.kind === 'queue' ? 'queue ' : ''}${hop.name}`;
}

const drawPath = ({ path }: PolicyTrace): string => path.map(drawHop).join(' -> ');

function drawPolicy(it: PolicyTrace): string[] {
  const levels = it.levels.flatMap((level) => drawLevel(level, it.language));
  return [policyKey(it), ...levels, `  => ${it.language === 'diffserv' ? drawPath(it) : outcome(it)}`, ''];
}

function drawBranch({ policies }: Branch, at: number): string[] {
  const where = (it: PolicyTrace): string => (policies.length > 1 ? `${policyKey(it)}: ` : '');
  return policies.map((it, place) => `${(place === 0 ? `${at + 1}.` : '').padStart(4)} ${where(it)}${drawPath(it)}`);
}

function drawFirewall({ action, by, name }: FirewallTrace): string {
  const why = by === 'zone' ? `: ${name ?? ''} is outside` : name === null ? '' : `, by the ${by} ${quote(name)}`;
  return `If it opens a connection, the firewall ${action}s it${why}.`;
}

/** A packet that came coloured, or that meets an empty bucket, cannot conform. */
const conditionOf = (policies: Trace['policies']): string =>
  policies.some(({ path }) => path.some((it) => it.kind === 'meter' && it.colour !== 'conform'))
    ? 'in the first branch'
    : 'if it conforms';

export function drawTrace({ verdict, policies, branches, firewall, acl }: Trace, question: Question): string[] {
  const none = `There is no input policy on ${question.in} and no output policy on ${question.out}.`;
  const tried = policies.flatMap(({ levels }) => levels).flatMap((level) => level.tried);
  const isGuess =
    question.state === undefined &&
    tried.some(({ keys }) => keys.some(({ key }) => key === 'application' || key === 'the sender'));
  const isBlind = question.has === undefined && tried.some(({ keys }) => keys.some(({ readsData }) => readsData));
  const guess = stateOf(question) === 'reply' ? 'a reply' : 'the first packet of a connection';
  return [
    ...policies.flatMap(drawPolicy),
    ...(isGuess ? [`It is taken for ${guess}; give a state to say otherwise.`] : []),
    ...(isBlind
      ? ['It is taken to have no content or OMPC pattern; name the filters that it has to say otherwise.']
      : []),
    ...(branches ? ['By what the meters say:', ...branches.flatMap(drawBranch), ''] : []),
    ...(policies.length === 0 ? [none] : []),
    `Verdict: ${verdict}${branches?.some((it) => it.verdict !== verdict) ? `, ${conditionOf(policies)}` : ''}`,
    ...(firewall ? [drawFirewall(firewall)] : []),
    ...(acl
      ? [
          `If it opens a session, the ACL ${acl.action === 'accept' ? 'accepts' : 'drops'} it, by the policy ${quote(acl.name)}.`,
        ]
      : []),
  ].map(printable);
}

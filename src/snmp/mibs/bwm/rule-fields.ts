// The columns of a rule.
import { DSCP, DSCP_MASK, ECN_BITS } from '../../../net/header-fields.ts';
import { Refusal } from '../../../net/refusal.ts';
import { quote } from '../../../net/text.ts';
import { blocks } from '../../../policy/bwm/rule-tree.ts';
import { ruleSchema, type RuleEntry } from '../../../policy/bwm/schema.ts';
import { markBits } from '../../../policy/mark.ts';
import { name as nameSchema, parseAs } from '../../../policy/values.ts';
import type { Side } from '../../bwm/drafts.ts';
import type { Item } from '../../bwm/items.ts';
import { byName, FILTERS, POLICY_GROUPS, RULES } from '../../bwm/lists.ts';
import { FILTER_GROUPS, FILTER_POLICIES, memberId, PORT_GROUPS } from '../../bwm/members.ts';
import { lineOf } from '../../bwm/tree.ts';
import { SetError } from '../../engine/edit.ts';
import { integer32, oneOf, within } from '../../smi/syntax.ts';
import { shortName } from '../../state/class-names.ts';
import {
  amount,
  bit,
  coded,
  counted,
  kilobits,
  natural,
  ofRadware,
  priority,
  reference,
  textOf,
  words,
} from './codecs.ts';
import { changed, field, fieldsOf, holding, type Field } from './fields.ts';
import { namesIn, selectorFields } from './selector-fields.ts';

type Rule = Item<RuleEntry>;
type RuleField = Field<RuleEntry>;
const { key, inner } = fieldsOf<RuleEntry>();

const MARK_TYPE = oneOf('none', 'dscp', 'tos');
const FILTER_TYPE = oneOf('none', 'filter', 'group', 'policy');
const PRECEDENCE = { shift: 5, mask: 0xe0, most: 7 };
const UNMARKED = -1;

interface Held {
  readonly markType?: ReturnType<typeof MARK_TYPE.decode>;
  readonly filterType?: ReturnType<typeof FILTER_TYPE.decode>;
}
const heldBy = ({ held = {} }: Rule): Held => held;

/** A mark with another mask shows as the DSCP that it gives to a packet without one. */
function markOf(rule: Rule): [type: NonNullable<Held['markType']>, value: number] {
  if (rule.entry.mark === undefined) return [heldBy(rule).markType ?? 'none', UNMARKED];
  const { tos, mask } = markBits(rule.entry.mark);
  return mask === PRECEDENCE.mask ? ['tos', tos >> PRECEDENCE.shift] : ['dscp', (tos & DSCP_MASK) >> ECN_BITS];
}

function marked(rule: Rule, markType: Held['markType'], value: number): Rule {
  if (markType === 'tos' && value > PRECEDENCE.most) throw new Refusal(`a ToS mark is from 0 to ${PRECEDENCE.most}`);
  const mark = markType === 'tos' ? { tos: value << PRECEDENCE.shift, mask: PRECEDENCE.mask } : value;
  return holding(changed(rule, { mark: value === UNMARKED ? undefined : mark }), { markType });
}

const markValue = within(integer32, UNMARKED, DSCP.max);

export function serviceTypeOf(name: string, side: Side): 'filter' | 'group' | 'policy' | undefined {
  if (side.items(FILTERS).has(name)) return 'filter';
  if (byName(side.items(FILTER_GROUPS)).has(name)) return 'group';
  return byName(side.items(FILTER_POLICIES)).has(name) ? 'policy' : undefined;
}

const FLOW_LABELS = {
  none: undefined,
  client: 'client',
  session: 'session',
  connection: 'connection',
  fullL4Session: 'full-session',
  sessionCookie: 'cookie',
} as const;
const flowKeys = ruleSchema.shape['per-flow'].unwrap().shape;
const FLOW_ABOUT = 'The key by of per-flow: what makes connections one flow. none removes all limits of flows.';

const actions = coded(
  {
    forward: [1, 'forward'],
    none: [0, 'forward'],
    block: [2, 'block'],
    blockAndReset: [3, 'block-and-reset'],
    blockAndBiDirectionalReset: [4, 'block-and-reset-both'],
    monitorHTTP: [5, 'monitor-http'],
    monitorHTTPS: [6, 'monitor-https'],
    monitorTCP: [7, 'monitor'],
  },
  'forward',
);

const purpose = counted(1, {
  facsBandwidth: 'forward',
  counter: 'monitor',
  ids: ofRadware('intrusion rules'),
  chain: ofRadware('chains'),
});

export const RULE = {
  ...selectorFields<RuleEntry>(),
  name: field<RuleEntry, string>(
    textOf(255),
    "The rule's name. A SET renames it, and its children follow.",
    ({ entry }) => shortName(entry.name),
    (rule, text, change) => {
      const [name, rules] = [parseAs(nameSchema, text), change.items(RULES)];
      if (byName(rules).has(name))
        throw new SetError('inconsistentValue', `there is already a rule named ${quote(name)}`);
      const children = [...rules].filter(([, { entry }]) => entry.parent === rule.entry.name);
      change.put(
        RULES,
        children.map(([id, child]) => [id, changed(child, { parent: name })]),
      );
      return changed(rule, { name });
    },
  ),
  parent: (room: number): RuleField =>
    key(
      'parent',
      reference(room, namesIn(RULES)),
      "The key parent: the name of the rule above it, or empty at the tree's top.",
    ),
  action: field<RuleEntry, unknown>(
    actions.syntax,
    'What becomes of a packet. none is taken for forward. Blocking removes the priority.',
    ({ entry }) => actions.show(entry.action),
    (rule, value, change) => {
      const next = changed(rule, { action: actions.take(value, change) });
      return blocks(next.entry) ? changed(next, { priority: undefined }) : next;
    },
  ),
  type: field<RuleEntry, unknown>(
    purpose.syntax,
    'counter for a rule that monitors, and setting it makes one. ids and chain are of other products, and are refused.',
    ({ entry }) => (entry.action?.startsWith('monitor') ? 'counter' : 'facsBandwidth'),
    (rule, value, change) => {
      const action = purpose.take(value, change);
      const isMonitor = rule.entry.action?.startsWith('monitor') ?? false;
      return isMonitor === (action === 'monitor') ? rule : changed(rule, { action });
    },
  ),
  direction: key(
    'direction',
    counted(1, { oneway: 'one-way', twoway: 'two-way', session: 'session' }, 'two-way'),
    'The key direction.',
  ),
  priority: {
    ...key(
      'priority',
      priority,
      "0 to 7, or 65535 for real-time, which a new row has. A rule without the key shows its parent's.",
    ),
    read: (rule, side) =>
      priority.show(lineOf(rule, side.items(RULES)).find(({ entry }) => entry.priority !== undefined)?.entry.priority),
  } satisfies RuleField,
  guaranteed: key('guaranteed', kilobits(), 'The key guaranteed, in kbit/s; 0 for none.'),
  max: (none: number): RuleField =>
    key('max', kilobits(none), `The key max, in kbit/s. 0 and 2147483647 set no limit, which reads as ${none}.`),
  filterType: field<RuleEntry, Held['filterType']>(
    FILTER_TYPE,
    'What the filter is, which its name decides. none removes it.',
    (rule, side) => {
      const [{ filter }, { filterType }] = [rule.entry, heldBy(rule)];
      return filter === undefined ? (filterType ?? 'none') : (serviceTypeOf(filter, side) ?? filterType ?? 'filter');
    },
    (rule, filterType) =>
      filterType === 'none'
        ? holding(changed(rule, { filter: undefined }), { filterType: undefined })
        : holding(rule, { filterType }),
  ),
  port: field<RuleEntry, number>(
    natural,
    "The ifIndex of the port group's only member, or 0. A SET gives the rule the group port-N of that one interface.",
    ({ entry }, side) => {
      const name = entry['port-group'];
      const members =
        name === undefined ? [] : [...side.items(PORT_GROUPS).values()].filter((it) => it.entry.name === name);
      return members.length === 1 ? members[0]?.place[0] : 0;
    },
    (rule, ifIndex, change) => {
      if (ifIndex === 0) return changed(rule, { 'port-group': undefined });
      const [name, value] = [`port-${ifIndex}`, change.sources.interfaces.rows.find([ifIndex])?.name];
      if (value === undefined) throw new SetError('inconsistentValue', `no interface has the ifIndex ${ifIndex}`);
      change.put(PORT_GROUPS, [[memberId(name, [ifIndex]), { entry: { name, value }, place: [ifIndex] }]]);
      return changed(rule, { 'port-group': name });
    },
  ),
  policyGroup: key(
    'policy-group',
    reference(19, namesIn(POLICY_GROUPS)),
    'The group whose guarantees it may borrow from.',
  ),
  reportBlocked: key(
    'report-blocked',
    counted(0, { disable: 'none', enable: 'packets', securityEvent: 'attacks' }, 'none'),
    'Whether what it blocks sends rsBWMPacketBlocked, or rsBWMAttackReportTrap.',
  ),
  reportMax: key('report-max', bit(false), 'The key report-max: whether drops from its queue are reported.'),
  bestFit: key('best-fit', bit(true), 'The key best-fit.'),
  dscp: field<RuleEntry, number>(
    markValue,
    'The DSCP that it writes, or -1.',
    (rule) => (markOf(rule)[0] === 'dscp' ? markOf(rule)[1] : UNMARKED),
    (rule, value) => marked(rule, undefined, value),
  ),
  markType: field<RuleEntry, Held['markType']>(
    MARK_TYPE,
    'Whether it writes the DSCP, or only the three bits of precedence. A value that does not fit the new type is removed.',
    (rule) => markOf(rule)[0],
    (rule, type) => {
      const [, value] = markOf(rule);
      return marked(rule, type, type === 'none' || (type === 'tos' && value > PRECEDENCE.most) ? UNMARKED : value);
    },
  ),
  markValue: field<RuleEntry, number>(
    markValue,
    'A DSCP, or with the type tos a precedence from 0 to 7; -1 for no mark.',
    (rule) => markOf(rule)[1],
    (rule, value) => marked(rule, markOf(rule)[0], value),
  ),
  oldFlow: inner(
    'per-flow',
    'by',
    counted(0, FLOW_LABELS),
    `${FLOW_ABOUT} A rule that goes by SIP calls has no instance.`,
    { isEssential: true },
  ),
  flow: inner('per-flow', 'by', counted(0, { ...FLOW_LABELS, sipCallID: 'sip-call' }), FLOW_ABOUT, {
    isEssential: true,
  }),
  flowMax: inner('per-flow', 'max', kilobits(), 'The most for one flow, in kbit/s; 0 for no limit.'),
  flowSessions: inner(
    'per-flow',
    'sessions',
    amount(flowKeys.sessions),
    'The connections that one flow may have open; 0 for no limit.',
  ),
  flowRequests: inner(
    'per-flow',
    'requests',
    amount(flowKeys.requests),
    "One flow's HTTP requests in a second; 0 for no limit.",
  ),
  flowCookie: (room: number): RuleField =>
    inner('per-flow', 'cookie', words(room, nameSchema), 'The cookie that tells flows apart.'),
};

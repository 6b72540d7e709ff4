// The rules: by name in the older tables, and by key in the newer.
import type { Oid } from '../../../net/oid.ts';
import { REAL_TIME, type RuleEntry } from '../../../policy/bwm/schema.ts';
import { changeOf, STAGE } from '../../bwm/change.ts';
import type { Drafts, Side } from '../../bwm/drafts.ts';
import type { Item } from '../../bwm/items.ts';
import { keyOf, MAX_KEY, RULES } from '../../bwm/lists.ts';
import { manageTree } from '../../bwm/tree.ts';
import type { Edit } from '../../engine/edit.ts';
import { scalar, scalars, type Group } from '../../smi/declare.ts';
import { counter32, integer32, oneOf, within } from '../../smi/syntax.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { textOf } from './codecs.ts';
import { changed, field, repeatable, type Field } from './fields.ts';
import { RULE } from './rule-fields.ts';
import { indexByName, lastIn, madeByName } from './selector-fields.ts';
import { tablesOf, type Made, type Placed } from './views.ts';

const newRule = (name: string): RuleEntry => ({ name, priority: REAL_TIME });
const name: Field<RuleEntry> = { ...RULE.name, about: "The rule's name.", write: undefined };
const key = field<RuleEntry, number>(
  within(integer32, 1, MAX_KEY),
  'A number that the rule keeps for its life.',
  keyOf,
);

const ALL_VIEWS = { kind: RULES, runs: ({ enabled }: RuleEntry): boolean => enabled !== false };
const BY_NAME = { ...ALL_VIEWS, index: ['Name'], indexOf: indexByName, make: madeByName(RULES, newRule) };
const BY_KEY = {
  ...ALL_VIEWS,
  index: ['Key'],
  indexOf: ({ place }: Item<RuleEntry>): Oid => place,
  make: ([number = 0, ...rest]: Oid, side: Side): Made<RuleEntry> | undefined =>
    rest.length === 0 && number >= 1 && number <= MAX_KEY
      ? lastIn(RULES, newRule(`policy-${number}`), side, number)
      : undefined,
};

const rules = tablesOf({
  ...BY_NAME,
  modify: ['Rules', 'RulesEntry', 'Rules', 'rsBWM.1'],
  current: ['CurrentRules', 'CurrentRulesEntry', 'CurrentRules', 'rsBWM.9'],
  about: 'The rules by name',
  status: [5, 'Status'],
  columns: [
    [1, 1, 'Index', RULE.order],
    [2, 2, 'Name', name],
    [3, 3, 'Destination', RULE.destination],
    [4, 4, 'Source', RULE.source],
    [6, 5, 'Action', RULE.action],
    [7, 6, 'Direction', RULE.direction],
    [8, 7, 'Priority', RULE.priority],
    [9, 8, 'PhysicalPort', RULE.port],
    [10, 9, 'Type', RULE.type],
    [11, 10, 'Description', RULE.description(19)],
    [12, 11, 'GuaranteedBW', { ...RULE.guaranteed, currentSyntax: counter32 }],
    [13, 13, 'PolicyType', RULE.filterType],
    [14, 14, 'Policy', RULE.filter(29)],
    [15, 0, 'OperationalStatus', RULE.enabled],
    [16, 15, 'DSCPMarking', RULE.dscp],
    [17, 16, 'ReportBlockedPackets', RULE.reportBlocked],
    [18, 12, 'MaxBW', { ...RULE.max(MAX_INT32), currentSyntax: counter32 }],
    [19, 17, 'Specific', RULE.parent(19)],
    [20, 18, 'PhysicalPortGroup', RULE.portGroup(19)],
    [21, 19, 'VLANTagGroup', RULE.vlanGroup(19)],
    [22, 20, 'TrafficIdentification', RULE.oldFlow],
    [23, 21, 'TrafficFlowMaxBW', RULE.flowMax],
    [24, 22, 'MaxConcurrentSessions', RULE.flowSessions],
    [25, 23, 'TrafficIDCookieField', RULE.flowCookie(19)],
    [26, 24, 'PolicyGroup', RULE.policyGroup],
  ],
});

const policies = tablesOf({
  ...BY_KEY,
  modify: ['Policies', 'PolicyEntry', 'Policy', 'rsBWM.66'],
  current: ['CurrentPolicies', 'CurrentPolicyEntry', 'CurrentPolicy', 'rsBWM.67'],
  about: 'The same rules by key',
  status: [20, 'Status'],
  columns: [
    [1, 1, 'Key', repeatable(key)],
    [2, 2, 'Name', RULE.name],
    [3, 3, 'Index', RULE.order],
    [4, 4, 'Destination', RULE.destination],
    [5, 5, 'Source', RULE.source],
    [6, 6, 'Action', RULE.action],
    [7, 7, 'Direction', RULE.direction],
    [8, 8, 'Priority', RULE.priority],
    [9, 9, 'Type', RULE.type],
    [10, 10, 'Description', RULE.description(20)],
    [11, 11, 'GuaranteedBW', RULE.guaranteed],
    [12, 12, 'FilterType', RULE.filterType],
    [13, 13, 'Filter', RULE.filter(30)],
    [14, 0, 'OperationalStatus', RULE.enabled],
    [15, 14, 'ReportBlockedPackets', RULE.reportBlocked],
    [16, 15, 'MaxBW', RULE.max(0)],
    [17, 16, 'PhysicalPortGroup', RULE.portGroup(20)],
    [18, 17, 'VLANTagGroup', RULE.vlanGroup(20)],
    [19, 18, 'Specific', RULE.parent(20)],
  ],
});

/** The table by key has one more column in front of these, and one more octet for a cookie's name. */
function extension(shift: number): Placed<RuleEntry>[] {
  const columns: Placed<RuleEntry>[] = [
    [4, 4, 'ClassificationPoint', RULE.point],
    [5, 5, 'TrafficIdentification', RULE.flow],
    [6, 6, 'TrafficFlowMaxBW', RULE.flowMax],
    [7, 7, 'MaxConcurrentSessions', RULE.flowSessions],
    [8, 8, 'MaxRqstsPerSec', RULE.flowRequests],
    [9, 9, 'TrafficIDCookieField', RULE.flowCookie(19 + shift)],
    [11, 10, 'Activate', RULE.activate],
    [12, 11, 'Inactivate', RULE.inactivate],
    [13, 12, 'ForceBestFit', RULE.bestFit],
    [14, 13, 'PacketMarkingType', RULE.markType],
    [15, 14, 'PacketMarkingValue', RULE.markValue],
    [16, 15, 'ReportMaxBw', RULE.reportMax],
  ];
  return columns.map(([id, currentId, ...rest]) => [id + shift, currentId + shift, ...rest]);
}

const EXTENSION_KEYS = [
  'classification-point',
  'per-flow',
  'schedule',
  'except-schedule',
  'best-fit',
  'mark',
  'report-max',
];
const reset = (rule: Item<RuleEntry>): Item<RuleEntry> => ({
  ...changed(rule, Object.fromEntries(EXTENSION_KEYS.map((it) => [it, undefined]))),
  held: undefined,
});

const extendedRules = tablesOf({
  ...BY_NAME,
  reset,
  modify: ['ExtRules', 'ExtRulesEntry', 'ExtRules', 'rsBWM.59'],
  current: ['CurrentExtRules', 'CurrentExtRulesEntry', 'CurrentExtRules', 'rsBWM.60'],
  about: 'Further columns of the rules by name',
  status: [10, 'Status'],
  columns: [[1, 1, 'Name', name], ...extension(0)],
});

const extendedPolicies = tablesOf({
  ...BY_KEY,
  reset,
  modify: ['ExtPolicies', 'ExtPolicyEntry', 'ExtPolicy', 'rsBWM.68'],
  current: ['CurrentExtPolicies', 'CurrentExtPolicyEntry', 'CurrentExtPolicy', 'rsBWM.69'],
  about: 'Further columns of the rules by key',
  status: [11, 'Status'],
  columns: [[1, 1, 'Key', key], [2, 2, 'Name', RULE.name], ...extension(1)],
});

function remember(edit: Edit, values: Partial<Drafts['tree']>): void {
  const change = changeOf(edit);
  change.tree = { ...change.tree, ...values };
}

const treeManager = scalars('rsBWMRulesTreeManager', [
  scalar(
    1,
    'rsBWMRulesTreeName',
    textOf(255),
    'The rule at the top of the subtree to copy or move.',
    ({ drafts }) => drafts.tree.name,
    (name, edit) => remember(edit, { name }),
  ),
  scalar(
    2,
    'rsBWMRulesTreeNewParentName',
    textOf(255),
    "The rule to put it under, or empty for the tree's top.",
    ({ drafts }) => drafts.tree.parent,
    (parent, edit) => remember(edit, { parent }),
  ),
  scalar(
    3,
    'rsBWMRulesTreeAction',
    oneOf('copy', 'move'),
    'Copies or moves the subtree in the draft. A copy of NAME is NAME-2, or has the next free number.',
    ({ drafts }) => drafts.tree.action,
    (action, edit) => {
      const { at } = edit;
      remember(edit, { action });
      edit.checkLast(() => {
        edit.at = at;
        manageTree(changeOf(edit));
      }, STAGE.tree);
    },
  ),
]);

export const RULE_GROUPS: readonly Group[] = [
  ...rules,
  ...extendedRules,
  ...policies,
  ...extendedPolicies,
  treeManager,
];

import * as z from 'zod';
import { spellSeconds } from '../../net/duration.ts';
import { DSCP } from '../../net/header-fields.ts';
import { formatNumber, numberKind, parseNumber } from '../../net/numbers.ts';
import { grouped } from '../../net/text.ts';
import { FLOW_KEYS } from '../../pipeline/state.ts';
import { framingKeys } from '../framing.ts';
import { LIMITS } from '../limits.ts';
import { markSchema } from '../mark.ts';
import { choice, flag, interfaceName, items, name, named, rate, scalar, timeout, whole } from '../values.ts';
import { aclSchema } from './acl-schema.ts';
import { selectorKeys } from './selector-schema.ts';
import { serviceKeys } from './service-schema.ts';

export const MODES = ['policies', 'diffserv', 'tos', 'disabled'] as const;
export const RULE_DIRECTIONS = ['one-way', 'two-way', 'session'] as const;
// prettier-ignore
export const ACTIONS = [
  'forward', 'block', 'block-and-reset', 'block-and-reset-both', 'monitor', 'monitor-http', 'monitor-https',
] as const;

/** The class of what no rule matches, and the ACL's last policy. */
export const DEFAULT_RULE = '(default)';
export const REAL_TIME = 'real-time';
/** Lower is served sooner. What no rule matches comes last. */
export const PRIORITY = { realTime: -1, usual: 4, lowest: 7, unmatched: 8 } as const;
export const BWM_DEFAULTS = { queuePackets: 512, periodSeconds: 60, flowSeconds: 120, contentPackets: 16 } as const;

const priority = named(numberKind('priority', 0, PRIORITY.lowest, { [REAL_TIME]: 0 }));
export const rankOf = (written: string | number): number =>
  written === REAL_TIME ? PRIORITY.realTime : Number(written);

const shareKeys = {
  guaranteed: rate
    .optional()
    .meta({ description: 'Its bandwidth on each port, and without borrowing its limit too', byDefault: 'none' }),
  max: rate.optional().meta({ description: 'The most that it may reach on each port', byDefault: "the port's" }),
};

const flowSchema = z.strictObject({
  by: choice('traffic identification', FLOW_KEYS).describe('What makes connections one flow'),
  cookie: name.optional().describe('With by: cookie, the name of that cookie'),
  max: rate.optional().describe('The most for one flow, each way'),
  sessions: whole('number of sessions', 1, 65_535).optional().describe('The most connections that it may have open'),
  requests: whole('number of requests', 1, 1e6).optional().describe('The most HTTP requests in a second'),
});

export const ruleSchema = z.strictObject({
  name: name.describe('Any printable text, unique among the rules'),
  parent: name.optional().describe('The rule whose packets and bandwidth it takes a part of'),
  ...selectorKeys,
  direction: choice('direction', RULE_DIRECTIONS).optional().meta({
    description: 'From src to dst; that and its mirror image; or the connections that src opens to dst',
    byDefault: 'two-way',
  }),
  action: choice('action', ACTIONS).optional().meta({ description: 'What becomes of a packet', byDefault: 'forward' }),
  priority: priority.optional().meta({
    description: `Who gets spare bandwidth: ${REAL_TIME} first, then 0 to 7`,
    byDefault: `the parent's, else ${PRIORITY.usual}`,
  }),
  ...shareKeys,
  'policy-group': name.optional().describe('It borrows only from the guarantees of this group'),
  mark: markSchema.optional().describe('A DSCP, or tos and mask, written into the packets that end in this rule'),
  'per-flow': flowSchema.optional().describe('Limits for each client or flow'),
  'best-fit': flag
    .optional()
    .meta({ description: "False makes its content final, even if an earlier rule's follows", byDefault: 'true' }),
  'report-blocked': choice('kind of report', ['none', 'packets', 'attacks'])
    .optional()
    .meta({ description: 'Log and notify of what it blocks, as blocked packets or as attacks', byDefault: 'none' }),
  'report-max': flag.optional().meta({ description: 'Log and notify when its queue drops', byDefault: 'false' }),
});

const portSchema = z.strictObject({
  name: interfaceName.describe('An interface, or a port of a bridge'),
  bandwidth: rate.describe('The most that leaves by it'),
  ...framingKeys,
});

const codepoint = scalar(
  { hint: 'a DSCP', choices: [...DSCP.names.keys()], json: { type: ['string', 'integer'] } },
  (written) => formatNumber(DSCP, parseNumber(DSCP, written)),
);

const dscpSchema = z.strictObject({
  name: codepoint.describe('A codepoint. The tos mode reads cs0 to cs7'),
  priority: priority
    .optional()
    .meta({ description: 'As for a rule', byDefault: 'real-time for ef, else 7 less the class' }),
  ...shareKeys,
});

const exemptionSchema = z.strictObject({
  name: name.describe('Any printable text'),
  from: interfaceName.optional().meta({ description: 'The interface that packets arrive by', byDefault: 'any' }),
  to: interfaceName.optional().meta({ description: 'The port that they leave by', byDefault: 'any' }),
  vlan: items('a VLAN or a range of VLANs').optional().meta({ description: 'Their VLANs', byDefault: 'any' }),
  direction: choice('direction', ['one-way', 'two-way'])
    .optional()
    .meta({ description: 'Whether the way back is exempt too', byDefault: 'one-way' }),
});

/** For each of these: what it counts, its usual value and its highest. */
export const TUNING = {
  rules: ['rules', LIMITS.bwm.rules, LIMITS.bwm.rules],
  'leaves-percent': ['rules without children, as a percentage of the limit of rules', 100, 100],
  networks: ['networks', LIMITS.networks, LIMITS.networks],
  'network-addresses': ['single addresses in one network', LIMITS.matchRanges, LIMITS.matchRanges],
  'network-ranges': ['prefixes and ranges in one network', LIMITS.matchRanges, LIMITS.matchRanges],
  filters: ['filters', LIMITS.bwm.filters, LIMITS.bwm.filters],
  contents: ['filters with content', LIMITS.bwm.contents, LIMITS.bwm.contents],
  'filter-groups': ['filter groups', LIMITS.bwm.groups, LIMITS.bwm.groups],
  'filter-policies': ['filter policies', LIMITS.bwm.groups, LIMITS.bwm.groups],
  'application-ports': ['groups of application ports', LIMITS.bwm.groups, LIMITS.bwm.groups],
  'mac-groups': ['MAC groups', LIMITS.bwm.groups, LIMITS.bwm.groups],
  sessions: ['connections whose content is read at one time', 2048, LIMITS.bwm.tableEntries],
  flows: ['flows that have limits at one time', 65_536, LIMITS.bwm.tableEntries],
} as const;

const tuningKeys = Object.fromEntries(
  Object.entries(TUNING).map(([key, [what, usual, most]]) => [
    key,
    whole('limit', 1, most)
      .optional()
      .meta({ description: `The most ${what}`, byDefault: grouped(usual) }),
  ]),
) as Record<keyof typeof TUNING, z.ZodOptional<z.ZodType<number>>>;

export const bwmSchema = z.strictObject({
  mode: choice('mode', MODES)
    .optional()
    .meta({ description: 'Classify by the rules, by DSCP, by IP precedence, or not at all', byDefault: 'policies' }),
  borrowing: flag.optional().meta({ description: 'Whether a rule may exceed its guarantee', byDefault: 'false' }),
  scheduler: choice('scheduler', ['cbq', 'cyclic']).optional().meta({
    description: 'Whether spare bandwidth goes strictly by priority, or twice as much to each as to the next',
    byDefault: 'cbq',
  }),
  ports: z.array(portSchema).max(LIMITS.interfaces).optional().describe('The interfaces whose output is managed'),
  rules: z.array(ruleSchema).max(LIMITS.bwm.rules).optional().describe('Tried as listed, on every port'),
  ...serviceKeys,
  exempt: z.array(exemptionSchema).max(LIMITS.bwm.groups).optional().describe('Traffic that is not classified'),
  'outside-only': flag
    .optional()
    .meta({ description: 'Classify only what arrives from or leaves to the zone outside', byDefault: 'false' }),
  sessions: flag
    .optional()
    .meta({ description: 'False keeps the rules stateless: one that needs connections is refused', byDefault: 'true' }),
  'content-packets': whole('number of packets', 1, 100)
    .optional()
    .meta({
      description: "How many of a connection's data packets are read",
      byDefault: String(BWM_DEFAULTS.contentPackets),
    }),
  'content-needs-syn': flag
    .optional()
    .meta({ description: 'Read only the TCP connections whose handshake was seen', byDefault: 'false' }),
  'flow-timeout': timeout(1, 86_400)
    .optional()
    .meta({ description: 'How long an idle flow keeps its place', byDefault: spellSeconds(BWM_DEFAULTS.flowSeconds) }),
  dscp: z
    .array(dscpSchema)
    .max(DSCP.max + 1)
    .optional()
    .describe('Changes to the table of the diffserv and tos modes'),
  red: choice('RED mode', ['none', 'global', 'weighted']).optional().meta({
    description: 'Drop early and at random: alike in all queues, or later at higher priorities',
    byDefault: 'none',
  }),
  'queue-size': whole('queue size', 8, 16_384)
    .optional()
    .meta({
      description: 'Makes each queue a FIFO of this many full packets',
      byDefault: `${BWM_DEFAULTS.queuePackets} with red, else the default queue`,
    }),
  statistics: flag.optional().meta({
    description: 'Sample each rule every second. Writing true also tracks connections, to count new UDP sessions',
    byDefault: 'true',
  }),
  'statistics-period': timeout(1, 86_400)
    .optional()
    .meta({ description: 'The longer period', byDefault: spellSeconds(BWM_DEFAULTS.periodSeconds) }),
  limits: z.strictObject(tuningKeys).optional().describe('The sizes of tables'),
  acl: aclSchema.optional().describe('The stateful ACL, for all routed traffic'),
});

export type BwmSection = z.output<typeof bwmSchema>;
export type RuleEntry = z.output<typeof ruleSchema>;

export const limitOf = ({ limits }: Pick<BwmSection, 'limits'>, key: keyof typeof TUNING): number =>
  limits?.[key] ?? TUNING[key][1];

/** The priority that a codepoint has unless the table says. */
export const usualPriority = (dscp: number): string | number =>
  dscp === DSCP.names.get('ef') ? REAL_TIME : PRIORITY.lowest - (dscp >> 3);

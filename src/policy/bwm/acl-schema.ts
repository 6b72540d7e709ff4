import * as z from 'zod';
import { spellSeconds } from '../../net/duration.ts';
import { ICMP_TYPES } from '../../net/icmp-types.ts';
import { ACL_PROTOCOLS } from '../../pipeline/acl.ts';
import { LIMITS } from '../limits.ts';
import { choice, flag, items, name, timeout, whole } from '../values.ts';
import { selectorKeys } from './selector-schema.ts';

export const ACL_ACTIONS = ['accept', 'drop', 'drop-and-reset'] as const;
export const ACL_REPORTS = ['none', 'drop', 'accept', 'all'] as const;

/** In seconds: the least, the usual and the most. */
export const ACL_TIMEOUTS = {
  'tcp-handshake': [1, 60, 600],
  'tcp-established': [60, 3600, 7200],
  'tcp-fin': [1, 120, 600],
  'tcp-reset': [1, 30, 600],
  udp: [1, 600, 3600],
  icmp: [1, 60, 300],
  gre: [1, 3600, 7200],
  sctp: [1, 3600, 7200],
  l2tp: [1, 3600, 7200],
  gtp: [1, 3600, 7200],
  ipinip: [1, 3600, 7200],
  other: [1, 600, 7200],
} as const;

export const ACL_DEFAULTS = { learningSeconds: 1800, reportSeconds: 60, reportsASecond: 10 } as const;

const timeoutKeys = Object.fromEntries(
  Object.entries(ACL_TIMEOUTS).map(([key, [least, usual, most]]) => [
    key,
    timeout(least, most)
      .optional()
      .meta({ description: 'How long such a session may be idle', byDefault: spellSeconds(usual) }),
  ]),
) as Record<keyof typeof ACL_TIMEOUTS, z.ZodOptional<z.ZodType<string>>>;

const policySchema = z.strictObject({
  name: name.describe('Any printable text, unique in the ACL'),
  action: choice('action', ACL_ACTIONS)
    .optional()
    .meta({ description: 'What becomes of a session that it matches', byDefault: 'drop' }),
  protocol: choice('protocol', ACL_PROTOCOLS).optional().meta({ description: 'The kind of session', byDefault: 'any' }),
  'icmp-type': items(
    'an ICMP type',
    ICMP_TYPES.map((it) => it.name),
  )
    .optional()
    .meta({ description: 'The ICMP messages that it takes; other protocols are not narrowed', byDefault: 'all' }),
  ...selectorKeys,
  report: flag.optional().meta({ description: 'Log and notify of each session that it matches', byDefault: 'false' }),
});

export const aclSchema = z.strictObject({
  enabled: flag.optional().meta({ description: 'Whether the ACL is in force', byDefault: 'true' }),
  policies: z.array(policySchema).max(LIMITS.bwm.aclPolicies).optional().describe('Tried as listed'),
  'default-action': choice('action', ['accept', 'drop'])
    .optional()
    .meta({ description: 'For a session that no policy matches', byDefault: 'drop' }),
  'learning-period': timeout(0, 2 ** 31 - 1)
    .optional()
    .meta({
      description: 'How long after its start the ACL adopts TCP sessions that are already open',
      byDefault: spellSeconds(ACL_DEFAULTS.learningSeconds),
    }),
  'mid-session': choice('action', ['drop', 'accept'])
    .optional()
    .meta({ description: 'After that, for TCP whose handshake was not seen', byDefault: 'drop' }),
  'invalid-reset': choice('action', ['drop', 'accept', 'report'])
    .optional()
    .meta({ description: 'For a RST outside its window; report passes and counts it', byDefault: 'drop' }),
  'unasked-replies': choice('action', ['drop', 'accept'])
    .optional()
    .meta({ description: 'For an echo reply with no request, as in a smurf attack', byDefault: 'drop' }),
  timeouts: z.strictObject(timeoutKeys).optional().describe('By protocol'),
  reports: choice('kind of report', ACL_REPORTS)
    .optional()
    .meta({ description: 'Which of the policies with report are heard', byDefault: 'all' }),
  'reports-a-second': whole('number of reports', 1, 100)
    .optional()
    .meta({ description: 'The most of those', byDefault: String(ACL_DEFAULTS.reportsASecond) }),
  'packet-trace': flag.optional().meta({ description: "Log each reported packet's first bytes", byDefault: 'false' }),
  'report-period': timeout(1, 600)
    .optional()
    .meta({ description: 'The period of the summary', byDefault: spellSeconds(ACL_DEFAULTS.reportSeconds) }),
});

export type AclSection = z.output<typeof aclSchema>;
export type AclEntry = z.output<typeof policySchema>;

// The section `connections`, and when the tracker runs.
import * as z from 'zod';
import { APPLICATIONS, CONNECTION_KINDS, HELPERS, parseKind, type Helper } from '../net/applications.ts';
import { spellSeconds } from '../net/duration.ts';
import { contains } from '../net/ranges.ts';
import { grouped, quote } from '../net/text.ts';
import { alternativesOf } from '../pipeline/match.ts';
import type { Pipeline, Policy } from '../pipeline/model.ts';
import type { Timeout, Tracking } from '../pipeline/state.ts';
import type { BwmTranslation } from './bwm/translate.ts';
import type { Context } from './context.ts';
import { LIMITS } from './limits.ts';
import type { Problems, Salvaged } from './problems.ts';
import { choice, flag, scalar, secondsIn, timeout, whole } from './values.ts';

export const TIMEOUT = { least: 15, most: 86_400 };
export const USUAL_SECONDS = { 'initial-timeout': 120, 'closing-timeout': 120, 'syn-timeout': 30 } as const;
const USUAL_IDLE = { tcp: TIMEOUT.most, udp: 120, icmp: 30 };
const USUAL_PROXY = { mss: 1460, windowScale: 7 };

const hasTcp = (kind: string): boolean => kind === 'tcp' || APPLICATIONS.some((it) => it.name === kind && it.tcp);

/** An application that runs over both has TCP's, and the kernel forgets its UDP sooner. */
export const usualIdleSeconds = (kind: string): number =>
  USUAL_IDLE[kind === 'icmp' ? kind : hasTcp(kind) ? 'tcp' : 'udp'];

const timeoutKey = (key: keyof typeof USUAL_SECONDS, description: string): z.ZodOptional<z.ZodType<string>> =>
  timeout(TIMEOUT.least, TIMEOUT.most)
    .optional()
    .meta({ description, byDefault: spellSeconds(USUAL_SECONDS[key]) });

const applicationSchema = z.strictObject({
  name: scalar({ hint: 'an application', choices: CONNECTION_KINDS, json: { type: 'string' } }, parseKind).describe(
    'An application, or tcp or udp for all their other ports',
  ),
  timeout: timeout(TIMEOUT.least, TIMEOUT.most, { mayBeNever: true })
    .optional()
    .meta({ description: 'How long its connections may be idle', byDefault: '24h for TCP, 2m for UDP, 30s for ICMP' }),
  action: choice('action', ['age', 'reset'])
    .optional()
    .meta({ description: 'Whether an idle connection is only forgotten, or its ends are reset too', byDefault: 'age' }),
});

export const connectionsSchema = z.strictObject({
  enabled: flag.optional().meta({ description: 'Whether the tracker runs', byDefault: 'true' }),
  accounting: flag.optional().meta({ description: 'Log every connection when it ends', byDefault: 'false' }),
  retransmissions: flag
    .optional()
    .meta({ description: "Read every packet's header, to count retransmissions", byDefault: 'true' }),
  max: whole('number of connections', 1, LIMITS.connections)
    .optional()
    .meta({ description: "The size of the kernel's table", byDefault: "the machine's" }),
  'initial-timeout': timeoutKey('initial-timeout', 'How long a connection waits for its first answer'),
  'closing-timeout': timeoutKey('closing-timeout', 'How long it is kept after a FIN or RST'),
  'syn-timeout': timeoutKey('syn-timeout', 'How long it may be half open in a class that monitors'),
  'proxy-mss': whole('segment size', 536, 65_495)
    .optional()
    .meta({ description: "The servers' MSS, for classes that intervene", byDefault: String(USUAL_PROXY.mss) }),
  'proxy-window-scale': whole('window scale', 0, 14)
    .optional()
    .meta({ description: 'Their window scale', byDefault: String(USUAL_PROXY.windowScale) }),
  applications: z.array(applicationSchema).max(CONNECTION_KINDS.length).optional().describe('Timeouts by application'),
});

export type ConnectionsSection = z.output<typeof connectionsSchema>;
type Written = Salvaged<ConnectionsSection>;

const timeoutOf = (written: string | undefined, usual: number): Timeout => ({
  seconds: written === undefined ? usual : secondsIn(written),
  isExact: written !== undefined,
});

function trackingOf(section: Written, problems: Problems): Tracking {
  const { applications = [] } = section;
  applications.forEach((it, at) => {
    if (it?.name === undefined) return;
    const path = ['connections', 'applications', at];
    if (applications.findIndex((other) => other?.name === it.name) < at)
      problems.error([...path, 'name'], `${quote(it.name)} is listed twice`, 'remove one');
    if (it.action === 'reset' && !hasTcp(it.name))
      problems.error([...path, 'action'], `${it.name} does not run over TCP, so it cannot be reset`, 'use age');
  });
  const general = (key: keyof typeof USUAL_SECONDS): Timeout => timeoutOf(section[key], USUAL_SECONDS[key]);
  const idle = CONNECTION_KINDS.map((kind) => {
    const own = applications.find((it) => it?.name === kind);
    return [kind, { ...timeoutOf(own?.timeout, usualIdleSeconds(kind)), resets: own?.action === 'reset' }] as const;
  });
  return {
    accountsAll: section.accounting ?? false,
    readsPackets: section.retransmissions ?? true,
    initial: general('initial-timeout'),
    closing: general('closing-timeout'),
    halfOpen: general('syn-timeout'),
    idle: new Map(idle),
  };
}

type Stateful = Pick<Pipeline, 'tracking' | 'helpers' | 'synProxy' | 'domains'>;

/** Call it once all matches have been read. */
export function translateConnections(
  section: Written | undefined,
  policies: readonly Policy[],
  context: Context,
  { boxes, timeouts }: Pick<BwmTranslation, 'boxes' | 'timeouts'>,
): Stateful {
  const { problems, matches } = context;
  const conditions = [...matches.stateful];
  const domains = [...new Set(conditions.flatMap((it) => it.domains?.patterns ?? []))];
  if (domains.length > LIMITS.domains)
    problems.error([], `the matches name more than ${grouped(LIMITS.domains)} domains`, 'use wildcards');
  const helpers = (Object.keys(HELPERS) as Helper[]).filter((name) =>
    [...conditions.flatMap(alternativesOf), ...boxes].some(({ helper = [] }) =>
      contains(helper, BigInt(HELPERS[name].number)),
    ),
  );
  const watched = policies.flatMap(({ classes }) => classes.filter(({ watch }) => watch));
  const needy = watched.find(({ watch }) => watch?.accounts || watch?.synProtect === 'monitor');
  const intervenes = watched.some(({ watch }) => watch?.synProtect === 'intervene');
  if (needy && section?.enabled === false)
    problems.error(['connections', 'enabled'], `class ${quote(needy.name)} needs the tracker`, 'remove this key');
  if (timeouts && section?.enabled === false)
    problems.error(['connections', 'enabled'], "the ACL's timeouts need the tracker", 'remove this key');
  for (const key of ['proxy-mss', 'proxy-window-scale'] as const) {
    if (section?.[key] !== undefined && !intervenes)
      problems.warn(['connections', key], `${key} has no effect, as no class has syn-protect: intervene`, 'remove it');
  }
  const isNeeded = needy !== undefined || intervenes || conditions.some(({ key }) => key === 'application');
  const isOn = section ? section.enabled !== false : isNeeded || timeouts !== undefined;
  const { 'proxy-mss': mss = USUAL_PROXY.mss, 'proxy-window-scale': windowScale = USUAL_PROXY.windowScale } =
    section ?? {};
  return {
    ...(isOn && {
      tracking: { ...trackingOf(section ?? { retransmissions: isNeeded }, problems), sessions: timeouts },
    }),
    ...(helpers.length > 0 && { helpers }),
    ...(intervenes && { synProxy: { mss, windowScale } }),
    ...(domains.length > 0 && { domains }),
  };
}

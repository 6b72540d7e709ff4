// The bwm language as a pure function to the pipeline.
import { formatRate } from '../../net/rate.ts';
import { grouped, quote } from '../../net/text.ts';
import type { SessionTimeouts } from '../../pipeline/acl.ts';
import { faultOfAll } from '../../pipeline/content/check.ts';
import { alternativesOf, type Box } from '../../pipeline/match.ts';
import { rulesFrom, type Element, type Pipeline, type Policy } from '../../pipeline/model.ts';
import type { Context } from '../context.ts';
import { LIMITS } from '../limits.ts';
import type { Networks } from '../networks.ts';
import type { Problems, Salvaged } from '../problems.ts';
import { listed } from '../router/entries.ts';
import { secondsIn } from '../values.ts';
import { translateAcl } from './acl.ts';
import { translateDscpTable } from './dscp-table.ts';
import { isSound, SECTION } from './entries.ts';
import { readExemptions } from './exemptions.ts';
import { readGroups } from './groups.ts';
import { checkShares, plantRules, type Placed, type RuleNode } from './rule-tree.ts';
import { checkRule, RuleTranslator } from './rules.ts';
import { BWM_DEFAULTS, DEFAULT_RULE, limitOf, PRIORITY, type BwmSection } from './schema.ts';
import { readSelector, type Setting } from './selector.ts';
import { Services } from './services.ts';
import { BANDS, classesOf, sumOf, tiersOf } from './shares.ts';
import { checkTuning } from './tuning.ts';

export interface BwmTranslation {
  readonly policies: readonly Policy[];
  readonly parts: Pick<Pipeline, 'inspection' | 'flowTable' | 'sampling' | 'acl'>;
  /** All that its matches ask, for finding the helpers that they need. */
  readonly boxes: readonly Box[];
  readonly timeouts?: SessionTimeouts | undefined;
}

export interface Surroundings {
  readonly networks: Networks;
  /** The interfaces of the zone outside. */
  readonly outside: readonly string[];
}

const UNMATCHED: Placed = { name: DEFAULT_RULE, path: [SECTION], rank: PRIORITY.unmatched, children: [] };
const needsState = ({ way, stage, helper, verdict, tests }: Box): boolean =>
  (way ?? stage ?? helper ?? verdict ?? tests?.find(({ kind }) => kind === 'translated')) !== undefined;

function readRules(section: BwmSection, setting: Setting): RuleNode[] {
  const { problems } = setting;
  const nodes = listed(section.rules, [SECTION, 'rules'], 'rule', problems).map((it): RuleNode => {
    const isWhole = isSound(it.entry, problems);
    const node = { ...it, selector: readSelector(it.entry, it.path, setting), children: [] };
    if (isWhole) checkRule(node, setting);
    return isWhole ? node : { ...node, selector: undefined };
  });
  return plantRules(nodes, problems);
}

function layPorts(section: BwmSection, shares: readonly Placed[], entry: Element, context: Context): Policy[] {
  const { problems } = context;
  const ports = listed(section.ports, [SECTION, 'ports'], 'port', problems).filter((it) => isSound(it.entry, problems));
  const [promised, queues] = [sumOf(shares), ports.length * (section.rules?.length ?? 0)];
  if (section.mode === 'disabled') return [];
  if (!section.ports?.length && (section.rules?.length || shares.length > 1))
    problems.errorInKey(
      [SECTION],
      'no port is managed, so nothing would be shaped',
      'list them under ports, with their bandwidths',
    );
  if (queues > LIMITS.bwm.queues) {
    problems.errorInKey(
      [SECTION, 'ports'],
      `the rules make ${grouped(queues)} queues on these ports; the limit is ${grouped(LIMITS.bwm.queues)}`,
    );
    return [];
  }
  if (tiersOf(shares, section).length > BANDS)
    problems.warn(
      [SECTION],
      `the kernel has ${BANDS} priorities, so the lowest of those in use are merged`,
      'use fewer',
    );
  return ports.map(({ name, entry: port, path }): Policy => {
    if (port.bandwidth === 0) problems.error([...path, 'bandwidth'], 'the bandwidth is 0');
    else if (promised > port.bandwidth) {
      const message = `the guarantees come to ${formatRate(promised)}, which is more than ${name} has`;
      problems.error([...path, 'bandwidth'], message, 'lower them: each holds on every port');
    }
    const [framing, classes] = [context.framing(name, port, path), classesOf(shares, port.bandwidth, section)];
    return { interface: name, direction: 'output', language: 'bwm', framing, entry, isTree: true, classes };
  });
}

/** The boxes of all rules. With `sessions: false`, a rule that needs connections is an error. */
function surveyState(
  section: BwmSection,
  entry: Element,
  policies: readonly Policy[],
  problems: Problems,
): { boxes: Box[]; isStateful: boolean } {
  const rules = rulesFrom(entry);
  const boxesIn = ({ match }: (typeof rules)[number]): Box[] => match.conditions.flatMap(alternativesOf);
  const needy =
    rules.find((it) => boxesIn(it).some(needsState)) ?? policies[0]?.classes.find(({ watch }) => watch?.flows);
  if (needy && section.sessions === false)
    problems.error(
      [SECTION, 'sessions'],
      `rule ${quote(needy.name)} needs the state of connections`,
      'remove this key',
    );
  return { boxes: rules.flatMap(boxesIn), isStateful: needy !== undefined };
}

export function translateBwm(
  salvaged: Salvaged<BwmSection> | undefined,
  context: Context,
  { networks, outside }: Surroundings,
): BwmTranslation {
  if (salvaged === undefined) return { policies: [], parts: {}, boxes: [] };
  // Each list is read with care for its faulty entries, and all other keys are optional.
  const [section, { problems }] = [salvaged as BwmSection, context];
  const { mode = 'policies', statistics } = section;
  checkTuning(salvaged, networks, problems);
  const groups = readGroups(salvaged, networks, problems);
  const setting = { ...context, groups, services: new Services(salvaged, groups, problems) };

  // What the mode leaves idle is checked all the same, so that it can be switched on.
  const translator = new RuleTranslator(readRules(section, setting), setting);
  const [byRules, byTable] = [translator.translate(), translateDscpTable(section, problems)];
  for (const it of [byRules, byTable]) checkShares(it.shares, section, problems);
  const { rules, shares } = mode === 'policies' ? byRules : byTable;
  const otherwise = { kind: 'enqueue', class: DEFAULT_RULE } as const;
  const exemptions = readExemptions(section, outside, otherwise, problems);
  const entry: Element = { kind: 'classify', rules: [...exemptions, ...rules], otherwise };
  const policies = layPorts(section, [...shares, UNMATCHED], entry, context);
  const { boxes, isStateful } = surveyState(section, policies.length > 0 ? entry : otherwise, policies, problems);

  const { verdicts, identifiers, wanted } = translator;
  const fault = faultOfAll(verdicts.found.tests);
  if (fault !== undefined) problems.errorInKey([SECTION, 'filters'], fault);
  const { acl, timeouts } = (section.acl && translateAcl(section.acl, setting)) ?? {};
  const seconds = (key: 'flow-timeout' | 'statistics-period', usual: number): number =>
    section[key] === undefined ? usual : secondsIn(section[key]);
  const names = policies.map((it) => it.interface);
  const leadingOut = names.filter((it) => outside.includes(it));
  const parts = {
    ...(mode === 'policies' &&
      policies.length > 0 &&
      wanted.length > 0 && {
        inspection: {
          ...{ ...verdicts.found, identifiers, wanted, mostConnections: limitOf(section, 'sessions') },
          packets: section['content-packets'] ?? BWM_DEFAULTS.contentPackets,
          needsSyn: section['content-needs-syn'] ?? false,
        },
      }),
    ...(policies[0]?.classes.some(({ watch }) => watch?.flows) && {
      flowTable: { most: limitOf(section, 'flows'), idleSeconds: seconds('flow-timeout', BWM_DEFAULTS.flowSeconds) },
    }),
    ...(statistics !== false &&
      policies.length > 0 && {
        sampling: {
          periodSeconds: seconds('statistics-period', BWM_DEFAULTS.periodSeconds),
          outside: leadingOut.length > 0 ? leadingOut : names.slice(0, 1),
          countsUdp: isStateful || acl !== undefined || (statistics === true && section.sessions !== false),
        },
      }),
    ...(acl && { acl }),
  };
  const judged = acl?.policies.flatMap(({ opening }) => opening).flatMap((it) => it.conditions.flatMap(alternativesOf));
  return { policies, parts, boxes: [...boxes, ...(judged ?? [])], timeouts };
}

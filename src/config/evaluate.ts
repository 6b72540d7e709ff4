// From a document of any shape to a checked configuration and its pipeline.
import { derived } from '../net/derived.ts';
import { Refusal } from '../net/refusal.ts';
import { grouped } from '../net/text.ts';
import { outsideOf } from '../pipeline/firewall.ts';
import { policyKey, type Pipeline, type Policy } from '../pipeline/model.ts';
import { translateBwm } from '../policy/bwm/translate.ts';
import { translateCbq } from '../policy/cbq/translate.ts';
import { translateConnections } from '../policy/connections.ts';
import type { Context } from '../policy/context.ts';
import { translateDiffserv } from '../policy/diffserv/translate.ts';
import { translateFragments } from '../policy/fragments.ts';
import { framingOf, type FramingKeys } from '../policy/framing.ts';
import { MatchReader } from '../policy/match.ts';
import { readNetworks, type Networks } from '../policy/networks.ts';
import { MAX_SHOWN, Problems, TooManyErrors, type Problem, type Salvaged } from '../policy/problems.ts';
import { withReservations } from '../policy/router/dhcp.ts';
import { listed } from '../policy/router/entries.ts';
import { translateRouter } from '../policy/router/translate.ts';
import { readTimetables, Schedules } from '../policy/schedules.ts';
import { isMask } from '../policy/secret.ts';
import { wordsAt } from './changes.ts';
import { salvage } from './salvage.ts';
import { configSchema, type Config } from './schema.ts';
import { replaceSecrets } from './secrets.ts';
import { readSettings, unusualPorts } from './snmp/settings.ts';

export interface Accepted {
  readonly config: Config;
  /** With no schedule active. */
  readonly pipeline: Pipeline;
}

export interface Evaluation {
  /** None if any problem is an error. */
  readonly accepted: Accepted | undefined;
  readonly problems: readonly Problem[];
}

/** An interface's framing may stand under `interfaces` or beside its policy, but the two must not disagree. */
function framingReader(interfaces: Salvaged<Config>['interfaces'] = [], problems: Problems): Context['framing'] {
  const byName = new Map<string | undefined, FramingKeys | undefined>(interfaces.map((entry) => [entry?.name, entry]));
  return (name, own, path) => {
    const general = byName.get(name) ?? {};
    for (const key of ['link-layer', 'overhead'] as const) {
      if (own[key] === undefined || general[key] === undefined || own[key] === general[key]) continue;
      problems.error([...path, key], `${key} is ${own[key]} here and ${general[key]} under interfaces`, 'remove one');
    }
    return framingOf({ ...general, ...own });
  };
}

const readAllNetworks = (config: Salvaged<Config>, problems: Problems): Networks =>
  withReservations(readNetworks(config.networks ?? [], problems), config.dhcp, problems);

/** The names that stand for addresses in a checked configuration. */
export const networksOf = derived((config: Config) => readAllNetworks(config, new Problems()));

/** None while the agent is off. */
export const snmpSettingsOf = derived(
  (config: Config) => config.snmp && readSettings(config.snmp, networksOf(config), new Problems()),
);

const USUAL_MTU = 1500;

function checkClashes(policies: readonly Policy[], problems: Problems): void {
  const owners = new Map<string, string>();
  for (const policy of policies) {
    const [key, { language, direction }] = [policyKey(policy), policy];
    const owner = owners.get(key);
    if (owner)
      problems.errorInKey(
        language === 'bwm' ? [language, 'ports'] : [language, policy.interface, direction],
        `${key} has a policy under both ${owner} and ${language}`,
        'remove one',
      );
    owners.set(key, language);
  }
}

export interface Translation {
  readonly pipeline: Pipeline;
  /** The schedules that the pipeline depends on. */
  readonly schedules: ReadonlySet<string>;
}

/** The pipeline while the schedules in `active` are. Without `found`, the configuration must be an accepted one. */
export function translate(config: Salvaged<Config>, active: ReadonlySet<string>, found?: Problems): Translation {
  const problems = found ?? new Problems();
  const networks = readAllNetworks(config, problems);
  const snmp = readSettings(config.snmp, networks, problems);
  const schedules = new Schedules(readTimetables(config.schedules ?? [], problems), active, problems);
  const context: Context = {
    problems,
    isChecked: found === undefined,
    snmp: snmp && { notifies: snmp.targets.length > 0 },
    schedules,
    matches: new MatchReader(networks, schedules, problems),
    mtuOf: (name) => config.interfaces?.find((it) => it?.name === name)?.mtu ?? USUAL_MTU,
    framing: framingReader(config.interfaces, problems),
  };
  const router = translateRouter(config, networks, context);
  const others = [...translateCbq(config.cbq ?? {}, context), ...translateDiffserv(config.diffserv ?? {}, context)];
  const bwm = translateBwm(config.bwm, context, { networks, outside: outsideOf(router) });
  const policies = [...others, ...bwm.policies];
  checkClashes(policies, problems);
  const stateful = translateConnections(config.connections, policies, context, bwm);
  if (stateful.synProxy && bwm.parts.acl?.midSession === 'drop')
    problems.errorInKey(
      ['bwm', 'acl'],
      'the ACL would drop the handshakes of syn-protect: intervene',
      'give it mid-session: accept',
    );
  const isTracked = (stateful.tracking ?? bwm.parts.inspection) !== undefined;
  const fragments = translateFragments(config.cbq ?? {}, config.fragments, problems);
  const pipeline = {
    policies,
    router: isTracked ? { ...router, tracked: { most: config.connections?.max } } : router,
    ...stateful,
    ...bwm.parts,
    ...(fragments && { fragments }),
    ...(snmp && { management: unusualPorts(snmp) }),
  };
  return { pipeline, schedules: schedules.used };
}

/** The secret behind a mask, if it is known. */
export type Reveal = (mask: string, sort: string) => string | undefined;

function unmasked(config: Salvaged<Config>, reveal: Reveal, problems: Problems): Salvaged<Config> {
  return replaceSecrets(config, (text, sort, path) => {
    const secret = isMask(text) ? reveal(text, sort) : text;
    if (secret !== undefined) return secret;
    const fix = 'write the secret itself; "show config --secrets" has it on the gateway that made the mask';
    problems.error(path, `this mask stands for no ${sort} that this gateway has`, fix);
    return text;
  });
}

function accept(document: unknown, problems: Problems, reveal?: Reveal): Accepted | undefined {
  const written = (salvage(configSchema, document, [], problems) ?? {}) as Salvaged<Config>;
  const config = reveal ? unmasked(written, reveal, problems) : written;
  listed(config.system?.users, ['system', 'users'], 'user', problems);
  const { pipeline } = translate(config, new Set(), problems);
  // With no error, nothing was left out.
  return problems.failed ? undefined : { config: config as Config, pipeline };
}

/** Without `reveal`, masks stay in the result, which is then not fit to run. */
export function evaluate(document: unknown, reveal?: Reveal): Evaluation {
  const problems = new Problems();
  try {
    return { accepted: accept(document, problems, reveal), problems: problems.found };
  } catch (error) {
    if (!(error instanceof TooManyErrors)) throw error;
    problems.warn([], `checking stopped after ${grouped(MAX_SHOWN)} errors`, 'fix these and check again');
    return { accepted: undefined, problems: problems.found };
  }
}

/** For a document that has no file to place errors in. Throws the first. */
export function evaluateOrRefuse(document: unknown, reveal?: Reveal): Accepted {
  const { accepted, problems } = evaluate(document, reveal);
  if (accepted !== undefined) return accepted;
  const { path, message, fix } = problems.find(({ severity }) => severity === 'error') as Problem;
  throw new Refusal(`${wordsAt(document, path).join(' ')}: ${message}`, fix);
}

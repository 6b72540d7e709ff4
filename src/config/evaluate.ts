// From a document of any shape to a checked configuration and its pipeline.
import { grouped } from '../net/text.ts';
import type { Pipeline } from '../pipeline/model.ts';
import { translateCbq } from '../policy/cbq/translate.ts';
import type { Context } from '../policy/context.ts';
import { framingOf, type FramingKeys } from '../policy/framing.ts';
import { MatchReader } from '../policy/match.ts';
import { readNetworks } from '../policy/networks.ts';
import { MAX_SHOWN, Problems, TooManyErrors, type Problem, type Salvaged } from '../policy/problems.ts';
import { withReservations } from '../policy/router/dhcp.ts';
import { translateRouter } from '../policy/router/translate.ts';
import { readTimetables, Schedules } from '../policy/schedules.ts';
import { salvage } from './salvage.ts';
import { configSchema, type Config } from './schema.ts';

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

export interface Translation {
  readonly pipeline: Pipeline;
  /** The schedules that the pipeline depends on. */
  readonly schedules: ReadonlySet<string>;
}

/** The pipeline while the schedules in `active` are. The problems are the same whichever those are. */
export function translate(config: Salvaged<Config>, problems: Problems, active: ReadonlySet<string>): Translation {
  const networks = withReservations(readNetworks(config.networks ?? [], problems), config.dhcp, problems);
  const schedules = new Schedules(readTimetables(config.schedules ?? [], problems), active, problems);
  const context: Context = {
    problems,
    schedules,
    matches: new MatchReader(networks, schedules, problems),
    framing: framingReader(config.interfaces, problems),
  };
  const router = translateRouter(config, networks, context);
  return { pipeline: { policies: translateCbq(config.cbq ?? {}, context), router }, schedules: schedules.used };
}

function accept(document: unknown, problems: Problems): Accepted | undefined {
  const config = (salvage(configSchema, document, [], problems) ?? {}) as Salvaged<Config>;
  const { pipeline } = translate(config, problems, new Set());
  // With no error, nothing was left out.
  return problems.failed ? undefined : { config: config as Config, pipeline };
}

export function evaluate(document: unknown): Evaluation {
  const problems = new Problems();
  try {
    return { accepted: accept(document, problems), problems: problems.found };
  } catch (error) {
    if (!(error instanceof TooManyErrors)) throw error;
    problems.warn([], `checking stopped after ${grouped(MAX_SHOWN)} errors`, 'fix these and check again');
    return { accepted: undefined, problems: problems.found };
  }
}

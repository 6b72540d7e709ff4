import type { Framing } from '../pipeline/model.ts';
import type { FramingKeys } from './framing.ts';
import type { MatchReader } from './match.ts';
import type { Path, Problems } from './problems.ts';
import type { Schedules } from './schedules.ts';

/** What the rest of the configuration gives a policy language to translate with. */
export interface Context {
  readonly problems: Problems;
  /** The configuration was accepted before, so searches that only find problems can be left out. */
  readonly isChecked: boolean;
  /** None while the agent is off. */
  readonly snmp: { readonly notifies: boolean } | undefined;
  readonly matches: MatchReader;
  readonly schedules: Schedules;
  /** As the configuration has it. */
  readonly mtuOf: (interfaceName: string) => number;
  /** The framing of an interface, given the keys that the language's own section sets at `path`. */
  readonly framing: (interfaceName: string, own: FramingKeys, path: Path) => Framing;
}

// What it takes to run one of the router's programs, as a value.
import type { Family } from '../../../net/address.ts';
import { Refusal } from '../../../net/refusal.ts';
import { quote } from '../../../net/text.ts';

/** What the programs' settings depend on, besides the configuration. */
export interface Machine {
  readonly isFirmware: boolean;
  /** In a user namespace that knows only root, a program cannot change to its own user. */
  readonly hasOnlyRoot: boolean;
}

export interface Program {
  /** Names its folder. */
  readonly id: string;
  readonly command: string;
  readonly package: string;
  readonly args: readonly string[];
  /** The interface that it serves, if each has a process of its own. */
  readonly interface?: string;
  readonly family?: Family;
  /** It alone sees its folder at this path, in place of what its package keeps there. */
  readonly home: string;
  /** The text of each file in its folder. */
  readonly files: Readonly<Record<string, string>>;
  /** Paths at which it alone sees one of those files. */
  readonly overlays?: Readonly<Record<string, string>>;
  /** It gets an empty /run, where it would otherwise meet its namesakes of other networks. */
  readonly hidesRun?: boolean;
  /** The interface whose MAC address identifies it to DHCPv6 servers. */
  readonly duidOf?: string;
  /** It runs only while this interface is up. */
  readonly needs?: string;
  /** It is restarted when one of these is made anew. */
  readonly follows: readonly string[];
  /** It has come up once it has printed this, and then lasted for `graceMs`. */
  readonly greeting: string;
  readonly graceMs: number;
  /** How to take back what it configured: a signal, and ip commands for whatever that leaves. */
  readonly release?: { readonly signal: 'SIGALRM'; readonly commands: readonly (readonly string[])[] };
}

/** Files in a program's folder that have a meaning to the service. */
export const FILES = {
  /** Executable. */
  hook: 'hook',
  /** Outlives the program's removal. */
  leases: 'leases',
  /** The name servers to forward to. */
  upstream: 'upstream',
  /** Where a program leaves the name servers that it has learnt, as resolv.conf would list them. */
  learnt: ['resolv.conf', 'resolv.ra'],
  pid: 'pid',
  duid: 'duid',
} as const;

/** Text that no program's configuration reads as more than one word. The schema lets nothing else through. */
export function word(text: string): string {
  if (/^[\w.:@+-]+$/.test(text)) return text;
  throw new Refusal(`${quote(text)} cannot be written into a program's configuration`);
}

/** A file of the lines that apply. */
export function lines(...all: readonly (string | false | undefined)[]): string {
  return all.flatMap((line) => (typeof line === 'string' ? [`${line}\n`] : [])).join('');
}

export function titleOf({
  command,
  family,
  interface: device,
}: Pick<Program, 'command' | 'family' | 'interface'>): string {
  return `${command}${family === 6 ? ' -6' : ''}${device === undefined ? '' : ` on ${device}`}`;
}

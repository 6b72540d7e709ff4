// Each commit is one file: a line of JSON about the revision and a line with its configuration, in gzip, whose
// checksum shows damage.
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { evaluate, type Accepted } from '../config/evaluate.ts';
import { EMPTY_CONFIG, type Config } from '../config/schema.ts';
import { errorCode, explain, Refusal } from '../net/refusal.ts';
import { LIMITS } from '../policy/limits.ts';
import { PENDING_SUFFIX, stage, type Staged } from '../kernel/files.ts';
import type { CommitOptions, Rename } from './protocol.ts';

const FORMAT = 1;
const KEPT = 100;
const NAME = /^(\d+)\.jsonl\.gz$/;

export interface Origin {
  readonly author: string;
  readonly source: string;
  readonly comment: string;
}

export interface RevisionInfo extends Origin {
  readonly number: number;
  readonly time: string;
}

/** The first line of a revision's file. */
interface Heading extends RevisionInfo {
  readonly format: number;
  readonly renames?: readonly Rename[];
}

export interface Running extends Accepted {
  /** 0 before the first commit. */
  readonly revision: number;
}

export function originOf({ author, source, comment = '' }: CommitOptions): Origin {
  const most = LIMITS.descriptionCharacters;
  if (Array.from(comment).length > most) throw new Refusal(`the comment is longer than ${most} characters`);
  return { author, source, comment };
}

/** Falling back past such a revision, and then storing another, would lose it. */
class FromLaterRelease extends Refusal {}

export class Revisions {
  private readonly folder: string;

  constructor(storeDir: string) {
    this.folder = join(storeDir, 'revisions');
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    for (const name of readdirSync(this.folder)) if (name.endsWith(PENDING_SUFFIX)) rmSync(join(this.folder, name));
  }

  /** Newest first, damaged ones included. */
  numbers(): number[] {
    return readdirSync(this.folder)
      .flatMap((name) => NAME.exec(name)?.[1] ?? [])
      .map(Number)
      .sort((a, b) => b - a);
  }

  nextNumber(): number {
    return (this.numbers()[0] ?? 0) + 1;
  }

  /** None for a damaged revision. */
  info(number: number): RevisionInfo | undefined {
    try {
      return this.read(number).info;
    } catch {
      return undefined;
    }
  }

  /** Revision 0 is the empty configuration. */
  open(revision: number): Running {
    try {
      const { accepted, problems } = evaluate(revision === 0 ? EMPTY_CONFIG : JSON.parse(this.read(revision).body()));
      if (accepted === undefined) throw new Error(problems[0]?.message);
      return { ...accepted, revision };
    } catch (error) {
      if (error instanceof FromLaterRelease) throw error;
      // The parser's message would quote the text, which may hold a secret.
      const fault = error instanceof SyntaxError ? 'it is not JSON' : explain(error);
      if (errorCode(error) !== 'ENOENT') throw new Refusal(`revision ${revision} is damaged (${fault})`);
      throw new Refusal(`there is no revision ${revision}`, `"show history" lists the last ${KEPT}`);
    }
  }

  /** The newest revision that opens, and what is wrong with those after it. */
  lastGood(atMost = Infinity): { running: Running; damage: string[] } {
    const faults: string[] = [];
    const found = (running: Running): ReturnType<Revisions['lastGood']> => {
      const instead = running.revision === 0 ? 'nothing is configured' : `revision ${running.revision} is in use`;
      return { running, damage: faults.map((fault) => `${fault}; ${instead}`) };
    };
    for (const number of this.numbers().filter((it) => it <= atMost)) {
      try {
        return found(this.open(number));
      } catch (error) {
        if (error instanceof FromLaterRelease) throw error;
        faults.push(explain(error));
      }
    }
    return found(this.open(0));
  }

  /** What takes the classes of revision `from` back to their names in the earlier revision `to`. */
  renamesBack(from: number, to: number): Rename[] {
    const keyOf = (device: string, name: string): string => `${device} ${name}`;
    /** By the name in the revision that has been reached. */
    const traced = new Map<string, Rename>();
    for (const number of this.numbers().filter((it) => it <= from && it > to)) {
      const steps = this.renamesIn(number).map((it) => {
        const later = traced.get(keyOf(it.interface, it.to));
        traced.delete(keyOf(it.interface, it.to));
        return { interface: it.interface, from: later?.from ?? it.to, to: it.from };
      });
      for (const step of steps) traced.set(keyOf(step.interface, step.to), step);
    }
    return [...traced.values()];
  }

  /** Writes a revision, which counts once it is published. That deletes the oldest, unless it is `spared`. */
  stage(number: number, config: Config, origin: Origin, spared: number, renames: readonly Rename[]): Staged {
    const info: RevisionInfo = { number, time: new Date().toISOString(), ...origin };
    const content = `${JSON.stringify({ format: FORMAT, ...info, renames })}\n${JSON.stringify(config)}\n`;
    const staged = stage(this.pathOf(number), gzipSync(content, { level: 1 }));
    const publish = (): void => {
      staged.publish();
      for (const old of this.numbers().slice(KEPT)) if (old !== spared) rmSync(this.pathOf(old), { force: true });
    };
    return { ...staged, publish };
  }

  private renamesIn(number: number): readonly Rename[] {
    try {
      return this.read(number).renames;
    } catch {
      return [];
    }
  }

  private read(number: number): { info: RevisionInfo; renames: readonly Rename[]; body: () => string } {
    const content = gunzipSync(readFileSync(this.pathOf(number)));
    const end = content.indexOf('\n');
    const { format, renames = [], ...info } = JSON.parse(content.toString('utf8', 0, end)) as Heading;
    if (format <= FORMAT) return { info, renames, body: () => content.toString('utf8', end) };
    throw new FromLaterRelease(`revision ${number} was stored by a later release of Weir`, 'upgrade Weir');
  }

  private pathOf(number: number): string {
    return join(this.folder, `${String(number).padStart(6, '0')}.jsonl.gz`);
  }
}

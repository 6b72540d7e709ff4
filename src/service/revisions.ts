// Each commit is one file: a line of JSON about the revision and a line with its configuration, in gzip, whose
// checksum shows damage.
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { Refusal } from '../net/refusal.ts';
import { PENDING_SUFFIX, stage, type Staged } from './files.ts';

const FORMAT = 1;
const KEPT = 100;
const NAME = /^(\d+)\.jsonl\.gz$/;

export interface Origin {
  readonly author: string;
  /** What made the commit, such as `file`. */
  readonly source: string;
  readonly comment: string;
}

export interface RevisionInfo extends Origin {
  readonly number: number;
  readonly time: string;
}

export class Revisions {
  private readonly folder: string;

  constructor(stateDir: string) {
    this.folder = join(stateDir, 'revisions');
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

  /** Throws a `Refusal` for a revision of a later release, and any other error for a damaged one. */
  read(number: number): { info: RevisionInfo; document: unknown } {
    const [head = '', body = ''] = gunzipSync(readFileSync(this.pathOf(number)))
      .toString()
      .split('\n');
    const { format, ...info } = JSON.parse(head) as RevisionInfo & { format: number };
    if (format > FORMAT) throw new Refusal(`revision ${number} was stored by a later release of Weir`, 'upgrade Weir');
    return { info, document: JSON.parse(body) };
  }

  /** Writes the next revision. It counts once it is published. */
  stage(configJson: string, origin: Origin): Staged & { readonly info: RevisionInfo } {
    const numbers = this.numbers();
    const info = { number: (numbers[0] ?? 0) + 1, time: new Date().toISOString(), ...origin };
    const content = `${JSON.stringify({ format: FORMAT, ...info })}\n${configJson}\n`;
    const staged = stage(this.pathOf(info.number), gzipSync(content, { level: 1 }));
    const publish = (): void => {
      staged.publish();
      for (const number of numbers.slice(KEPT - 1)) rmSync(this.pathOf(number), { force: true });
    };
    return { ...staged, publish, info };
  }

  private pathOf(number: number): string {
    return join(this.folder, `${String(number).padStart(6, '0')}.jsonl.gz`);
  }
}

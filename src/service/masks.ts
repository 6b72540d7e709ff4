// A secret is shown as a digest under a key that never leaves the gateway. So a comparison shows that it has changed,
// nobody can test guesses against it, and the mask finds its secret again wherever its entry has moved.
import { createHmac, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Reveal } from '../config/evaluate.ts';
import { secretsIn, type Replace } from '../config/secrets.ts';
import { stage } from '../kernel/files.ts';
import { explain } from '../net/refusal.ts';
import { MASK_PREFIX } from '../policy/secret.ts';
import type { Log } from './log.ts';
import { readText } from './programs/folder.ts';
import type { Revisions, Running } from './revisions.ts';

const FORMAT = 1;
const KEY_BYTES = 32;
const DIGITS = { gateway: 4, secret: 16 };

function readKey(path: string): string | undefined {
  try {
    const { format, key } = JSON.parse(readText(path)) as Record<string, unknown>;
    return format === FORMAT && typeof key === 'string' ? key : undefined;
  } catch {
    return undefined;
  }
}

export class Masks {
  private key: string | undefined;
  /** By sort and mask. */
  private readonly secrets = new Map<string, string>();
  private readonly searched = new Set<number>();

  constructor(
    private readonly storeDir: string,
    private readonly revisions: Revisions,
    private readonly running: () => Running,
    private readonly log: Log,
  ) {}

  readonly hide: Replace = (text, sort) => this.start + this.digest(`${sort}\n${text}`, DIGITS.secret);

  /** Looks in the running revision, and then in the stored ones. */
  readonly reveal: Reveal = (mask, sort) => {
    if (!mask.startsWith(this.start)) return undefined;
    const found = (): string | undefined => this.secrets.get(`${sort} ${mask}`);
    if (found() === undefined) this.learn(this.running());
    for (const number of found() === undefined ? this.revisions.numbers() : []) {
      if (found() !== undefined || this.searched.has(number)) continue;
      this.searched.add(number);
      try {
        this.learn(this.revisions.open(number));
      } catch {
        // A damaged revision has no secrets to give.
      }
    }
    return found();
  };

  /** The same in all of this gateway's masks, so that another's costs no search. */
  private get start(): string {
    return MASK_PREFIX + this.digest('', DIGITS.gateway);
  }

  private learn({ config }: Running): void {
    for (const { text, sort } of secretsIn(config)) this.secrets.set(`${sort} ${this.hide(text, sort, [])}`, text);
  }

  private digest(text: string, digits: number): string {
    this.key ??= this.loadKey();
    return createHmac('sha256', this.key).update(text).digest('hex').slice(0, digits);
  }

  private loadKey(): string {
    const path = join(this.storeDir, 'mask-key.json');
    const stored = readKey(path);
    if (stored !== undefined) return stored;
    const key = randomBytes(KEY_BYTES).toString('hex');
    try {
      stage(path, JSON.stringify({ format: FORMAT, key })).publish();
    } catch (error) {
      this.log.warning(`masked secrets can be applied back only until the service restarts: ${explain(error)}`);
    }
    return key;
  }
}

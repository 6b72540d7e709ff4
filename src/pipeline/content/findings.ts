// What has been found in one connection, and what is still looked for.
import { createHash } from 'node:crypto';
import type { FieldIndex, Places } from './field-index.ts';
import type { Bytes, ContentTest, ContentType, Identifier, Side } from './model.ts';

/** A longer identity is replaced by its hash. */
const LONGEST_IDENTITY = 64;

export interface Questions {
  readonly tests: readonly ContentTest[];
  readonly identifiers: readonly Identifier[];
  /** By side. */
  readonly indexes: readonly ReadonlyMap<ContentType, FieldIndex>[];
  /** By side: how many tests each type has. */
  readonly counts: readonly ReadonlyMap<ContentType, number>[];
  /** By the place of a test. */
  readonly sides: readonly (readonly Side[])[];
}

export class Findings {
  readonly matched = new Set<number>();
  readonly identities = new Map<number, string>();
  private readonly counts = [new Map<ContentType, number>(), new Map<ContentType, number>()] as const;

  constructor(private readonly questions: Questions) {}

  readonly add = (places: Places): void => {
    for (const place of places) {
      const type = this.questions.tests[place]?.type;
      if (type === undefined || this.matched.has(place)) continue;
      this.matched.add(place);
      for (const side of this.questions.sides[place] ?? [])
        this.counts[side].set(type, (this.counts[side].get(type) ?? 0) + 1);
    }
  };

  wants(type: ContentType, side: Side): boolean {
    return (this.counts[side].get(type) ?? 0) < (this.questions.counts[side]?.get(type) ?? 0);
  }

  wantsIdentity(kinds: readonly Identifier['kind'][]): boolean {
    return this.questions.identifiers.some(({ kind }, at) => kinds.includes(kind) && !this.identities.has(at));
  }

  /** Tells `found` of the tests that a field satisfies. */
  look(side: Side, type: ContentType, text: Bytes, value: Bytes, found: (places: Places) => void): void {
    if (this.wants(type, side)) this.questions.indexes[side]?.get(type)?.find(text, value, found);
  }

  /** The first value stays. */
  identify(seen: Identifier, value: Bytes): void {
    if (value === '') return;
    this.questions.identifiers.forEach((asked, at) => {
      const isSame =
        asked.kind === 'cookie' ? seen.kind === 'cookie' && seen.name === asked.name : seen.kind === asked.kind;
      if (!isSame || this.identities.has(at)) return;
      // A copy, since a part of a string keeps the whole alive.
      const bytes = Buffer.from(value, 'latin1');
      const isLong = bytes.length > LONGEST_IDENTITY;
      this.identities.set(at, isLong ? createHash('sha256').update(bytes).digest('hex') : bytes.toString('latin1'));
    });
  }
}

import { createHash } from 'node:crypto';
import type { NftChain, NftSet, Ruleset, TableFamily } from './plan.ts';

/** What a set holds, as nft declares it. Every key and value is named by an expression of its type. */
export interface SetType {
  /** A word for the key, to tell sets apart by name. */
  readonly tag: string;
  readonly key: string;
  /** None for a plain set. */
  readonly value?: 'meta priority' | 'verdict' | 'counter';
}

const VALUE_TAGS = { 'meta priority': 'class', verdict: 'jump', counter: 'count' } as const;

function declare({ key, value }: SetType, options: string): Omit<NftSet, 'elements'> {
  if (value === undefined) return { keyword: 'set', declaration: `typeof ${key}; ${options};` };
  // nft takes a map to counters only with the name of the key's type.
  const types = value === 'counter' ? 'type classid : counter' : `typeof ${key} : ${value}`;
  return { keyword: 'map', declaration: `${types}; ${options};` };
}

/** Collects the content of a table. Names come from numbers and digests, never from a user's text. */
export class TableBuilder implements Ruleset {
  readonly counters = new Set<string>();
  readonly helpers = new Map<string, string>();
  readonly sets = new Map<string, NftSet>();
  readonly chains = new Map<string, NftChain>();

  constructor(readonly family: TableFamily = 'inet') {}

  /** What two tables have under one name is the same in both. */
  include({ counters, sets, chains }: Ruleset): void {
    for (const name of counters) this.counters.add(name);
    for (const [name, set] of sets) this.sets.set(name, set);
    for (const [name, chain] of chains) this.chains.set(name, chain);
  }

  chain(name: string, rules: readonly string[], hook?: string): string {
    this.chains.set(name, hook === undefined ? { rules } : { hook, rules });
    return name;
  }

  /**
   * A map of exact keys, which later commits patch. With a stated size the kernel uses its fastest hash table; the size
   * cannot change, so it is part of the name.
   */
  hashed(owner: string, type: SetType, elements: ReadonlyMap<string, string>): string {
    const size = 2 ** Math.ceil(Math.log2(Math.max(16, elements.size * 1.5)));
    const name = `${owner}_${type.tag}_${type.value ? VALUE_TAGS[type.value] : 'set'}${size}`;
    this.sets.set(name, { ...declare(type, `size ${size}`), elements });
    return `@${name}`;
  }

  /** A set that is named by its content: shared by all who need it, and replaced whole. nft patches ranges badly. */
  constant(type: SetType, elements: ReadonlyMap<string, string>, hasRanges: boolean): string {
    const declared = declare(type, hasRanges ? 'flags interval' : `size ${elements.size}`);
    const digest = createHash('sha256').update([declared.declaration, ...elements].join(' '));
    const name = `${type.tag}_${digest.digest('hex').slice(0, 16)}`;
    this.sets.set(name, { ...declared, elements });
    return `@${name}`;
  }

  /** Returns the statement that counts in it. */
  counter(name: string): string {
    this.counters.add(name);
    return `counter name "${name}"`;
  }

  /** A map that packets fill. */
  dynamic(name: string, type: SetType, options: string): string {
    const flags = options.includes('timeout') ? 'dynamic,timeout' : 'dynamic';
    this.sets.set(name, { ...declare(type, `flags ${flags}; ${options}`), elements: new Map() });
    return `@${name}`;
  }
}

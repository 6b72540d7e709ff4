// What one SET is about to change. Nothing takes effect until all of it has been accepted.
import type { Entry, Words } from '../../config/changes.ts';
import type { Config } from '../../config/schema.ts';
import type { Oid } from '../../net/oid.ts';
import type { Leaf } from '../smi/tree.ts';
import type { Sources } from '../state/sources.ts';
import type { Status } from '../wire/pdu.ts';

/** One binding of a SET, whose type, length and range are right. */
export interface Assignment {
  /** Its place in the request, from 1. */
  readonly at: number;
  readonly leaf: Leaf;
  readonly index: Oid;
  readonly value: unknown;
}

export class SetError extends Error {
  /** Without `at`, it is of the binding that is being assigned. */
  constructor(
    readonly status: Status,
    reason: string,
    public at?: number,
  ) {
    super(reason);
  }
}

type Group = Readonly<Record<string, unknown>>;

/** A copy with these keys changed. Those without a value are left out. */
export function withKeys<T extends object>(
  group: T | undefined,
  changes: { readonly [Key in keyof T]?: T[Key] | undefined },
): T {
  return Object.fromEntries(Object.entries({ ...group, ...changes }).filter(([, it]) => it !== undefined)) as T;
}

export const unlessEmpty = <T extends object>(group: T): T | undefined =>
  Object.keys(group).length > 0 ? group : undefined;

/** A copy with the entry of this name replaced, added at the end, or without `entry` removed. */
export function withEntry<T extends Entry>(
  list: readonly T[] | undefined,
  name: string,
  entry: T | undefined,
): T[] | undefined {
  const entries = list ?? [];
  const at = entries.findIndex((it) => it.name === name);
  return unlessEmpty(entries.toSpliced(at < 0 ? entries.length : at, 1, ...(entry ? [entry] : [])));
}

/** A copy with a value below keys set, or without one deleted, and with no group left empty. */
export function changedAt(group: Group | undefined, [key = '', ...rest]: Words, value: unknown): Group | undefined {
  const inner = group && Object.hasOwn(group, key) ? (group[key] as Group) : undefined;
  return unlessEmpty(withKeys(group, { [key]: rest.length === 0 ? value : changedAt(inner, rest, value) }));
}

export const valueAt = (group: unknown, path: Words): unknown =>
  path.reduce((above, key) => (above as Group | undefined)?.[key], group);

export class Edit {
  /** The binding that is being assigned. */
  at = 1;
  /** Is told where and why the changed configuration is refused, and words the reason. */
  onRefusal = (_path: Words, reason: string): string => reason;
  private readonly effects: (() => void)[] = [];
  private readonly checks: { stage: number; check: () => void }[] = [];
  private readonly touched: { at: number; path: Words }[] = [];

  /** `config` has yet to be checked. */
  constructor(
    public config: Config,
    readonly sources: Sources,
  ) {}

  /** Sets a value below keys, or without one deletes it, and the groups that are left empty. */
  set(path: Words, value: unknown): void {
    this.config = changedAt(this.config, path, value) as Config;
    this.touch(path);
  }

  /** Notes that the present binding bears on this part of the configuration. */
  touch(path: Words): void {
    this.touched.push({ at: this.at, path });
  }

  /** For a check of all the bindings together, or a change that needs the others made. A lower stage runs sooner. */
  checkLast(check: () => void, stage = 0): void {
    this.checks.push({ stage, check });
  }

  /** For what is not configuration. It runs after the commit, and must not fail. */
  afterwards(effect: () => void): void {
    this.effects.push(effect);
  }

  runChecks(): void {
    for (const { check } of this.checks.toSorted((a, b) => a.stage - b.stage)) check();
  }

  takeEffect(): void {
    for (const effect of this.effects) effect();
  }

  /** The binding that has most to do with a problem at this path: by the way there, and then by the last key. */
  blame(problem: Words): number {
    const score = ({ path }: { path: Words }): number => {
      const apart = path.findIndex((word, at) => word !== problem[at]);
      return (apart < 0 ? path.length : apart) + (path.at(-1) === problem.at(-1) ? 1.5 : 0);
    };
    return this.touched.toSorted((a, b) => score(b) - score(a) || a.at - b.at)[0]?.at ?? 1;
  }
}

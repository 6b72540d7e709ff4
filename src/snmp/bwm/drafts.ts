// What runs and what is drafted, for each list. A list is looked at only when a manager asks for it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { stage } from '../../kernel/files.ts';
import { errorCode, explain } from '../../net/refusal.ts';
import { valueAt } from '../engine/edit.ts';
import type { Sources } from '../state/sources.ts';
import { MAX_INT32 } from '../wire/ber.ts';
import { countChanges, rebased, type ItemMap, type Kind, type Named, type Numbers } from './items.ts';

const FORMAT = 1;
const storedSchema = z.object({
  format: z.literal(FORMAT),
  lists: z.array(z.tuple([z.string(), z.array(z.tuple([z.string(), z.array(z.int().min(0).max(MAX_INT32))]))])),
});

/** The rows as one kind of table has them: running, drafted, or as a SET leaves them. */
export interface Side {
  readonly sources: Sources;
  items<E extends Named>(kind: Kind<E>): ItemMap<E>;
}

interface State<E extends Named> {
  /** The one in the running configuration. */
  readonly list: readonly Named[];
  readonly running: ItemMap<E>;
  readonly draft: ItemMap<E>;
}

const NO_ENTRIES: readonly Named[] = [];
const nameOf = ({ path }: Kind<Named>): string => path.join(' ');

export class Drafts {
  readonly current: Side;
  readonly modified: Side;
  /** What the tree manager's objects were last set to. */
  tree = { name: '', parent: '', action: 'copy' };
  private readonly states = new Map<Kind<Named>, State<Named>>();
  private stored: Map<string, Numbers> | undefined;

  constructor(private readonly sources: Sources) {
    this.current = { sources, items: (kind) => this.stateOf(kind).running };
    this.modified = { sources, items: (kind) => this.stateOf(kind).draft };
  }

  /** Those that a SET has changed. */
  get open(): Kind<Named>[] {
    return [...this.states].flatMap(([kind, { running, draft }]) => (running === draft ? [] : kind));
  }

  get changedRows(): number {
    return this.open.reduce((sum, kind) => sum + countChanges(this.current.items(kind), this.modified.items(kind)), 0);
  }

  stateOf<E extends Named>(kind: Kind<E>): State<E> {
    const [state, list] = [this.states.get(kind) as State<E> | undefined, this.listOf(kind)];
    if (state?.list === list) return state;
    const running = this.project(kind, this.numbers.get(nameOf(kind)), state?.draft);
    const next = { list, running, draft: state ? rebased(state.running, state.draft, running) : running };
    this.states.set(kind, next);
    return next;
  }

  keep<E extends Named>(kind: Kind<E>, draft: ItemMap<E>): void {
    this.states.set(kind, { ...this.stateOf(kind), draft });
  }

  /** For when the rows in service have been committed. The others stay in the draft. */
  settle<E extends Named>(kind: Kind<E>, committed: ItemMap<E>, waiting: ItemMap<E>): void {
    const running = this.project(kind, kind.numbers?.(committed), waiting);
    const draft = waiting.size > 0 ? new Map([...running, ...waiting]) : running;
    this.states.set(kind, { list: this.listOf(kind), running, draft });
  }

  private listOf({ path }: Kind<Named>): readonly Named[] {
    return (valueAt(this.sources.host.running.config, path) as readonly Named[] | undefined) ?? NO_ENTRIES;
  }

  private project<E extends Named>(
    kind: Kind<E>,
    known: Numbers = new Map(),
    draft: ItemMap<E> = new Map(),
  ): ItemMap<E> {
    const running = kind.project(this.listOf(kind), { known, draft, sources: this.sources });
    const numbers = kind.numbers?.(running) ?? new Map<string, never>();
    if (!isDeepStrictEqual(numbers, this.numbers.get(nameOf(kind)) ?? new Map())) {
      this.numbers.set(nameOf(kind), numbers);
      this.save();
    }
    return running;
  }

  private get path(): string {
    return join(this.sources.host.storeDir, 'bwm-mib.json');
  }

  private get numbers(): Map<string, Numbers> {
    try {
      this.stored ??= new Map(
        storedSchema
          .parse(JSON.parse(readFileSync(this.path, 'utf8')))
          .lists.map(([name, rows]) => [name, new Map(rows)]),
      );
    } catch (error) {
      if (errorCode(error) !== 'ENOENT')
        this.sources.host.log.warning(`${this.path} is damaged, so BWM-MIB's rows get new keys and indexes`);
      this.stored = new Map();
    }
    return this.stored;
  }

  private save(): void {
    const lists = [...this.numbers].map(([name, rows]) => [name, [...rows]]);
    try {
      stage(this.path, `${JSON.stringify({ format: FORMAT, lists })}\n`).publish();
    } catch (error) {
      this.sources.host.log.warning(`SNMP: BWM-MIB's rows may have other keys after a restart: ${explain(error)}`);
    }
  }
}

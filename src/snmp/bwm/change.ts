// What one SET does to the draft, and to the `bwm` section.
import type { Words } from '../../config/changes.ts';
import { derived } from '../../net/derived.ts';
import { grouped } from '../../net/text.ts';
import { changedAt, SetError, unlessEmpty, withKeys, type Edit } from '../engine/edit.ts';
import type { Sources } from '../state/sources.ts';
import type { Side } from './drafts.ts';
import { countChanges, type Item, type ItemMap, type Kind, type Named } from './items.ts';

/** How many more rows than run a table's draft may have. */
export const MAX_DRAFT_ROWS = 10_000;
/** What waits for the other bindings of its SET, in this order. */
export const STAGE = { extension: 1, tree: 2, update: 3 } as const;

const FILTER_LISTS = ['filters', 'filter-groups', 'filter-policies'];

export class Change implements Side {
  readonly sources: Sources;
  tree: Sources['drafts']['tree'];
  private readonly staged = new Map<Kind<Named>, ItemMap<Named>>();
  private isUpdate = false;

  constructor(readonly edit: Edit) {
    const { drafts } = (this.sources = edit.sources);
    this.tree = drafts.tree;
    edit.onRefusal = (path, reason) => this.refused(path, reason);
    edit.afterwards(() => {
      drafts.tree = this.tree;
      for (const [kind, items] of this.staged) drafts.keep(kind, items);
    });
  }

  items<E extends Named>(kind: Kind<E>): ItemMap<E> {
    return (this.staged.get(kind) as ItemMap<E> | undefined) ?? this.sources.drafts.modified.items(kind);
  }

  /** Replaces or adds rows, or deletes those without an item. */
  put<E extends Named>(kind: Kind<E>, rows: readonly (readonly [id: string, item: Item<E> | undefined])[]): void {
    const before = this.items(kind);
    const items = new Map(before);
    for (const [id, item] of rows) {
      if (item) items.set(id, item);
      else items.delete(id);
    }
    if (items.size > before.size && items.size > this.sources.drafts.current.items(kind).size + MAX_DRAFT_ROWS) {
      const reason = `a table's draft may have ${grouped(MAX_DRAFT_ROWS)} more rows than run; set updateRules first`;
      throw new SetError('resourceUnavailable', reason, this.edit.at);
    }
    this.staged.set(kind, items);
  }

  discard(): void {
    for (const kind of this.open) this.staged.set(kind, this.sources.drafts.current.items(kind));
  }

  /** Changes the configuration. A section that this makes is off, as it read before. */
  set(path: Words, value: unknown): void {
    const { edit } = this;
    const [top, ...below] = path;
    if (top !== 'bwm') {
      edit.set(path, value);
      return;
    }
    const { bwm = { mode: 'disabled' } } = edit.config;
    const { acl = { enabled: false } } = bwm;
    // An empty section is on, so it must not go with its last key.
    const next =
      below[0] === 'acl'
        ? { ...bwm, acl: changedAt(acl, below.slice(1), value) ?? { enabled: true } }
        : (changedAt(bwm, below, value) ?? { mode: 'policies' });
    edit.config = withKeys(edit.config, { bwm: next });
    edit.touch(path);
  }

  /** Makes the draft the configuration, once the rest of the SET is in it. */
  update(): void {
    const { edit } = this;
    const { at } = edit;
    if (this.isUpdate) return;
    this.isUpdate = true;
    edit.checkLast(() => {
      edit.at = at;
      for (const kind of this.open) this.commit(kind);
      this.staged.clear();
    }, STAGE.update);
  }

  private get open(): Set<Kind<Named>> {
    return new Set([...this.sources.drafts.open, ...this.staged.keys()]);
  }

  private commit(kind: Kind<Named>): void {
    const { drafts } = this.sources;
    const { list, running } = drafts.stateOf(kind);
    const rows = [...this.items(kind)];
    const ready = new Map(rows.filter(([, it]) => !it.isWaiting));
    const waiting = new Map(rows.filter(([, it]) => it.isWaiting));
    for (const item of ready.values()) {
      const lack = kind.lack?.(item);
      if (lack !== undefined)
        throw new SetError('inconsistentValue', this.refused([...kind.path, item.entry.name], lack), this.edit.at);
    }
    if (countChanges(running, ready) > 0) this.set(kind.path, unlessEmpty(kind.assemble(ready, running, list)));
    this.edit.afterwards(() => drafts.settle(kind, ready, waiting));
  }

  /** The binding that is blamed does not say which of a draft's rows is at fault, so the reason does. */
  private refused(path: Words, why: string): string {
    const [reason, [top, key = '']] = [`${path.join(' ')}: ${why}`, path];
    if (top === 'bwm' && key === 'outside-only') this.sources.alarms.raise('no-outside', reason);
    if (top === 'bwm' && this.isUpdate && FILTER_LISTS.includes(key)) this.sources.alarms.raise('bad-filter', reason);
    return reason;
  }
}

export const changeOf = derived((edit: Edit) => new Change(edit));

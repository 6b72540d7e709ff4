// One user's uncommitted configuration, and the revision that it started from.
import { isDeepStrictEqual } from 'node:util';
import { diff, type Change, type Words } from '../../config/changes.ts';
import { merge } from '../../config/merge.ts';
import type { Rename } from '../../service/protocol.ts';
import { Draft, startsWith } from './draft.ts';
import { isListEntry } from './paths.ts';
import { classRename, rename } from './references.ts';

export interface Revision {
  readonly revision: number;
  readonly config: object;
}

/** Whose value stays where two have changed the same thing. */
export type Side = 'mine' | 'theirs';

interface Renamed {
  readonly list: Words;
  readonly from: string;
  readonly to: string;
}

/** Makes `draft` agree with `mine` at one path. */
function impose(draft: Draft, mine: Draft, path: Words, isOrder: boolean): void {
  if (isOrder) {
    const wanted = mine.wordsUnder(path).filter((name) => draft.has([...path, name]));
    let next = 0;
    const order = draft.wordsUnder(path).map((name) => (mine.has([...path, name]) ? (wanted[next++] ?? name) : name));
    draft.arrange(path, order);
    return;
  }
  const isRestored = !draft.has(path);
  if (mine.has(path)) draft.set(path, mine.get(path));
  else draft.delete(path);
  if (!isRestored || !mine.has(path) || !isListEntry(path)) return;
  const [list, name] = [path.slice(0, -1), path.at(-1) ?? ''];
  const [order, others] = [mine.wordsUnder(list), draft.wordsUnder(list).slice(0, -1)];
  const follower = order.slice(order.indexOf(name) + 1).find((it) => draft.has([...list, it]));
  if (follower !== undefined) draft.arrange(list, others.toSpliced(others.indexOf(follower), 0, name));
}

export class Candidate {
  draft: Draft;
  private renamed: Renamed[] = [];

  constructor(public base: Revision) {
    this.draft = new Draft(base.config);
  }

  changes(): Change[] {
    return diff(this.base.config, this.draft.document);
  }

  /** The classes of the base that now have another name. */
  renames(): Rename[] {
    const base = new Draft(this.base.config);
    return this.renamed
      .filter(({ list, from, to }) => from !== to && base.has([...list, from]) && this.draft.has([...list, to]))
      .flatMap(({ list, from, to }) => classRename(this.draft, list, from, to));
  }

  /** Starts again from `base`, with `document` as the candidate. */
  reset(base: Revision, document = base.config): void {
    [this.base, this.draft, this.renamed] = [base, new Draft(document), []];
  }

  delete(path: Words): void {
    this.draft.delete(path);
    this.renamed = this.renamed.filter(({ list, to }) => !startsWith([...list, to], path));
  }

  /** Returns the number of references that followed. */
  rename(list: Words, from: string, to: string): number {
    const here = this.renamed.filter((it) => isDeepStrictEqual(it.list, list));
    const earlier = here.find((it) => it.to === from);
    this.renamed = this.renamed.filter((it) => it !== earlier);
    // An entry that was made under a name that another gave up has no past of its own.
    const isNew = earlier === undefined && here.some((it) => it.from === from);
    if (!isNew) this.renamed.push({ list, from: earlier?.from ?? from, to });
    return rename(this.draft, list, from, to);
  }

  /** Moves the changes onto a newer revision. Returns the conflicts; with any, and no side to keep, nothing happens. */
  update(running: Revision, keep?: Side): readonly Words[] {
    const changes = this.changes();
    const { conflicts } = merge(running.config, changes);
    if (conflicts.length > 0 && keep === undefined) return conflicts;

    const keyOf = (path: Words): string => JSON.stringify(path);
    const theirs = new Draft(running.config);
    const reordered = new Set(changes.flatMap((it) => ('order' in it && theirs.has(it.path) ? keyOf(it.path) : [])));
    const disputed = new Set(conflicts.map(keyOf));
    // A dispute over a list's order leaves the changes inside its entries alone.
    const isDisputed = ({ path }: Change): boolean =>
      disputed.has(keyOf(path)) ||
      path.map((_, at) => keyOf(path.slice(0, at))).some((key) => disputed.has(key) && !reordered.has(key));
    const agreed = changes.filter((change) => !isDisputed(change));
    const draft = new Draft(merge(running.config, agreed).document as object);
    if (keep === 'mine') for (const path of conflicts) impose(draft, this.draft, path, reordered.has(keyOf(path)));
    else this.renamed = this.renamed.filter(({ list, from }) => !disputed.has(keyOf([...list, from])));
    [this.base, this.draft] = [running, draft];
    return conflicts;
  }
}

// Filters, filter groups and filter policies, which share their names.
import { Refusal } from '../../net/refusal.ts';
import { didYouMean, grouped, quote } from '../../net/text.ts';
import type { ContentTest } from '../../pipeline/content/model.ts';
import { overlap, type Box } from '../../pipeline/match.ts';
import { readEach } from '../item-list.ts';
import { LIMITS } from '../limits.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import type { Listed } from '../router/entries.ts';
import type { Items } from '../values.ts';
import { Named } from './entries.ts';
import { readFilter } from './filters.ts';
import type { Groups } from './groups.ts';
import type { BwmSection } from './schema.ts';
import type { FilterEntry } from './service-schema.ts';

/** One way to match a service: a box, and the contents that the connection must have, by the names of their filters. */
export interface Alternative {
  readonly box: Box;
  readonly contents: readonly string[];
}

export type Service = readonly Alternative[];
type Members = Listed<{ readonly name: string; readonly filters: Items }>;

function bounded<T>(alternatives: readonly T[]): readonly T[] {
  if (alternatives.length <= LIMITS.bwm.alternatives) return alternatives;
  throw new Refusal(`these filters combine in more than ${grouped(LIMITS.bwm.alternatives)} ways`, 'name fewer');
}

const both = (one: Service, other: Service): Service =>
  bounded(
    one.flatMap((a) =>
      other.flatMap((b) => {
        const box = overlap(a.box, b.box);
        return box ? { box, contents: [...a.contents, ...b.contents] } : [];
      }),
    ),
  );

export class Services {
  /** By the name of its filter. */
  readonly contents = new Map<string, ContentTest>();
  private readonly lists: Named<Service>[] = [];
  private spareAlternatives: number = LIMITS.bwm.allAlternatives;

  constructor(
    section: Salvaged<BwmSection>,
    groups: Groups,
    private readonly problems: Problems,
  ) {
    const add = (what: string, list: string): Named<Service> => new Named<Service>(what, list, problems);
    this.lists.push(
      add('filter', 'filters').read<FilterEntry>(section.filters, (it) => {
        const filter = readFilter(it, groups, problems);
        if (filter?.content) this.contents.set(it.name, filter.content);
        return filter?.boxes.map((box) => ({ box, contents: filter.content ? [it.name] : [] }));
      }),
    );
    this.lists.push(
      add('filter group', 'filter-groups').read<Members['entry']>(section['filter-groups'], (it) =>
        this.combine(it, 'filter', (members) => {
          const { ompcInGroup: most } = LIMITS.bwm;
          if (members.filter(([it]) => it?.box.tests?.some(({ kind }) => kind === 'bytes')).length > most)
            throw new Refusal(`more than ${most} of these filters have OMPC`, 'read up to four bytes with each');
          const service = members.reduce(both);
          if (service.length > 0 || problems.failed) return service;
          throw new Refusal('no packet can match all of these filters', 'for any one of them, use filter-policies');
        }),
      ),
    );
    this.lists.push(
      add('filter policy', 'filter-policies').read<Members['entry']>(section['filter-policies'], (it) =>
        this.combine(it, 'filter or filter group', (members) => bounded(members.flat())),
      ),
    );
  }

  /** For each use of a service. None for an unknown name, which is reported, for a faulty one, and past the limit. */
  at(path: Path, name: string): Service | undefined {
    const service = this.problems.attempt(path, () => this.find(name, 'filter, filter group or filter policy'));
    if (service === undefined || this.spareAlternatives < 0) return undefined;
    this.spareAlternatives -= service.length;
    if (this.spareAlternatives >= 0) return service;
    const message = `the rules so far name more than ${grouped(LIMITS.bwm.allAlternatives)} filters, with each filter policy spelled out`;
    this.problems.error(path, message, 'name a large filter policy once, in a parent rule');
    return undefined;
  }

  private find(name: string, what: string): Service | undefined {
    const list = this.lists.find((it) => it.has(name));
    if (list) return list.get(name);
    const known = this.problems.wantsGuesses ? this.lists.flatMap((it) => [...it.values.keys()]) : [];
    throw new Refusal(`there is no ${what} named ${quote(name)}`, didYouMean(name, known) ?? 'define it under filters');
  }

  /** Members come from the lists that have been read before. */
  private combine(
    { name, entry, path }: Members,
    what: string,
    join: (all: Service[]) => Service,
  ): Service | undefined {
    const [{ problems }, where] = [this, [...path, 'filters']];
    const isKnown = (text: string): boolean => this.lists.some((it) => it.has(text));
    if (isKnown(name))
      problems.error([...path, 'name'], `there is already a ${what} named ${quote(name)}`, 'rename one');
    const members = readEach(entry.filters, where, problems, (text) => [this.find(text, what)], isKnown);
    if (!members?.every((it) => it !== undefined)) return undefined;
    if (members.length <= LIMITS.bwm.members) return problems.attempt(where, () => join(members));
    problems.error(where, `it has more than ${grouped(LIMITS.bwm.members)} members`, 'split it');
    return undefined;
  }
}

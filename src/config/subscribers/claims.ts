// Which classes each subscriber stands for, and under which parents.
import { didYouMean, quote } from '../../net/text.ts';
import type { ClassEntry } from '../../policy/cbq/schema.ts';
import { WAYS, type Way } from './columns.ts';
import type { Findings } from './findings.ts';
import { byWay, classFor, directionOf, isRoot, OTHER_WAY, type Side } from './forest.ts';
import type { Subscriber } from './subscribers.ts';

/** One direction of a subscriber. */
export interface Claim {
  readonly name: string;
  readonly way: Way;
  readonly subscriber: Subscriber;
  readonly existing: ClassEntry | undefined;
  /** None if the cell is faulty. */
  parent?: string | undefined;
}

export interface Claims {
  readonly claims: ReadonlyMap<string, Claim>;
  /** Of the existing and the new classes. */
  readonly ways: ReadonlyMap<string, Way>;
}

/** In a parent cell: the class is a root. */
export const ROOT = 'interface';
const ROOT_WORD = /^(interface|input|output)$/i;
const MAX_GUESSES = 100;

export function claimClasses(
  subscribers: readonly Subscriber[],
  classes: readonly ClassEntry[],
  side: Side,
  findings: Findings,
): Claims {
  const trees = byWay(classes, side);
  const before = new Map(WAYS.flatMap((way) => trees[way].map(({ name }) => [name, way] as const)));
  const entries = new Map(classes.map((entry) => [entry.name, entry]));
  const [ways, claims] = [new Map(before), new Map<string, Claim>()];
  for (const subscriber of subscribers) {
    const { row, rates } = subscriber;
    const { text } = row.name;
    const wanted = WAYS.filter((way) => {
      const hasColumn = row[way] !== undefined || row[`${way}-max`] !== undefined;
      return hasColumn ? rates.has(way) || rates.has(`${way}-max`) : classFor(text, way, before) !== undefined;
    });
    if (wanted.length === 0) {
      const place = row.down ?? row.up ?? row['down-max'] ?? row['up-max'] ?? row.name;
      findings.error(place, `${quote(text)} has no rate`, 'give it down, up or a maximum, or delete the row');
    }
    for (const way of wanted) {
      const isPlain = !before.has(text) && (way === 'up' || wanted.length === 1);
      const name = classFor(text, way, before) ?? (isPlain ? text : `${text}-${way}`);
      const rival = claims.get(name)?.subscriber.row.name.line;
      if (rival !== undefined || (ways.get(name) ?? way) !== way) {
        const holder = rival === undefined ? `an existing ${OTHER_WAY[way]}load class` : `line ${rival}`;
        findings.error(row.name, `its ${way}load class would be ${quote(name)}, like ${holder}`, 'rename one');
        continue;
      }
      ways.set(name, way);
      claims.set(name, { name, way, subscriber, existing: entries.get(name) });
    }
  }
  return { claims, ways };
}

/** The roots that one direction will have. */
function rootsOf(way: Way, { claims, ways }: Claims, classes: readonly ClassEntry[], prune: boolean): Set<string> {
  const listed = [...claims.values()].filter((claim) => claim.way === way);
  const parentText = (claim: Claim | undefined): string => claim?.subscriber.row.parent?.text ?? '';
  const named = listed.filter((claim) => ROOT_WORD.test(parentText(claim)));
  const stays = ({ name }: ClassEntry): boolean =>
    parentText(claims.get(name)) === '' && (claims.has(name) || !prune || named.length === 0);
  const roots = [...named, ...classes.filter((it) => isRoot(it) && ways.get(it.name) === way && stays(it))];
  // In a new tree, the one row with neither a parent nor addresses can only be its top.
  const tops = listed.filter((claim) => parentText(claim) === '' && !claim.subscriber.addresses?.size);
  return new Set((roots.length === 0 && tops.length === 1 ? tops : roots).map(({ name }) => name));
}

export function chooseParents(
  all: Claims,
  classes: readonly ClassEntry[],
  { side, prune }: { side: Side; prune: boolean },
  findings: Findings,
): void {
  const roots = { up: rootsOf('up', all, classes, prune), down: rootsOf('down', all, classes, prune) };
  const onlyRoot = (way: Way): string | undefined => (roots[way].size === 1 ? [...roots[way]][0] : undefined);
  let guesses = 0;

  const choose = ({ name, way, subscriber: { row }, existing }: Claim): string | undefined => {
    if (roots[way].has(name)) return existing && isRoot(existing) ? existing.parent : directionOf(way, side);
    if (row.parent === undefined && existing !== undefined) return existing.parent;
    const [text, place] = [row.parent?.text ?? '', row.parent ?? row.name];
    const cause = `parent ${text}`;
    // The two roots of a line often have names of their own, and either stands for both.
    const meansRoot = text === '' || text === onlyRoot(OTHER_WAY[way]);
    const found = (text === '' ? undefined : classFor(text, way, all.ways)) ?? (meansRoot ? onlyRoot(way) : undefined);
    if (found !== undefined) return found;
    if (text === '' && existing !== undefined && roots[way].has(existing.parent)) return existing.parent;
    if (text === '' && roots[way].size > 0) {
      findings.error(place, `there is no parent, and ${roots[way].size} ${way}load roots`, 'name one', cause);
    } else if (text === '') {
      const fix = `add a row for the whole line, with the parent "${ROOT}"`;
      findings.error(place, `there is no parent, and no ${way}load root`, fix, cause);
    } else if (classFor(text, OTHER_WAY[way], all.ways) !== undefined) {
      findings.error(place, `the parent ${quote(text)} has no ${way}load class`, `give it a rate for ${way}`, cause);
    } else {
      const guess = guesses++ < MAX_GUESSES ? didYouMean(text, all.ways.keys()) : undefined;
      findings.error(
        place,
        `the parent ${quote(text)} is neither a row nor a class`,
        guess ?? 'add a row for it',
        cause,
      );
    }
    return undefined;
  };
  for (const claim of all.claims.values()) claim.parent = choose(claim);
}

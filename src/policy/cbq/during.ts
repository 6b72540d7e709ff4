// Rates that change with the time, and what can be wrong with them at any time.
import type { BitsPerSecond } from '../../net/rate.ts';
import { quote } from '../../net/text.ts';
import type { Context } from '../context.ts';
import type { Problems } from '../problems.ts';
import { NO_TURN, spellDuring, Turns, type Winners } from '../turns.ts';
import { checkMaxRate, reportOversubscribed } from './checks.ts';
import { childrenRate, ratesOf } from './rates.ts';
import type { ClassNode } from './tree.ts';

type Timed = ReadonlyMap<ClassNode, Winners | undefined>;

/** The schedules of a class's `during`; none if the list is faulty. */
function readNames({ entry, path }: ClassNode, { problems, schedules }: Context): string[] | undefined {
  const before = problems.found.length;
  const names: string[] = [];
  entry.during?.forEach((turn, index) => {
    const name = turn?.name;
    if (name === undefined) return;
    const where = [...path, 'during', index, 'name'];
    if (names.includes(name)) problems.error(where, `the schedule ${quote(name)} is listed twice`, 'merge the two');
    else problems.attempt(where, () => schedules.use(name));
    names.push(name);
  });
  const isWhole = !problems.isDamaged(entry) && entry.during?.every((turn) => turn && !problems.isDamaged(turn));
  return isWhole && problems.found.length === before ? names : undefined;
}

function checkTurns(node: ClassNode, winners: ReadonlySet<number>, problems: Problems): void {
  const { name, entry } = node;
  entry.during?.forEach((turn = {}, index, all) => {
    const [path, when] = [[...node.path, 'during', index], spellDuring([turn.name ?? ''])];
    if (!winners.has(index)) {
      const message = `class ${quote(name)} never gets its rates ${when}: an earlier entry is always active then`;
      problems.warn([...path, 'name'], message, 'list it first, or remove it');
    } else if ((turn.rate ?? turn['max-rate']) !== undefined) {
      checkMaxRate(node, index, problems);
    } else if (index === all.length - 1) {
      problems.warn([...path, 'name'], `class ${quote(name)} changes nothing ${when}`, 'add rate or max-rate');
    }
  });
}

/** Reports the combination under which a class's children exceed it most. */
function checkFamily(parent: ClassNode, timed: Timed, combinations: number, problems: Problems): void {
  const members = [parent, ...parent.children].filter((node) => timed.has(node));
  if (members.length === 0 || parent.entry.rate === undefined) return;
  const usual = childrenRate(parent) - parent.entry.rate;
  const addedBy = (node: ClassNode, turn: number): BitsPerSecond =>
    (node === parent ? -1 : 1) * (ratesOf(node.entry, turn).rate - (node.entry.rate ?? 0));

  // Classes with the same list of schedules take their turns together, so they are summed first.
  const groups = new Map<Winners, BitsPerSecond[]>();
  for (const node of members) {
    const winners = timed.get(node);
    if (winners === undefined) return;
    const sums = groups.get(winners) ?? [];
    groups.set(winners, sums);
    node.entry.during?.forEach((_, turn) => (sums[turn] = (sums[turn] ?? 0) + addedBy(node, turn)));
  }
  const excess = new Float64Array(combinations).fill(usual);
  for (const [winners, sums] of groups) {
    winners.forEach((turn, at) => {
      if (turn !== NO_TURN) excess[at] = (excess[at] ?? 0) + (sums[turn] ?? 0);
    });
  }
  const most = excess.reduce((high, it) => Math.max(high, it));
  // An excess that the usual rates have too is reported already.
  if (most <= Math.max(0, usual)) return;

  const turnOf = (node: ClassNode): number => timed.get(node)?.[worst] ?? NO_TURN;
  const worst = excess.indexOf(most);
  const causes = members.filter((node) => addedBy(node, turnOf(node)) !== 0);
  const names = new Set(causes.flatMap((node) => node.entry.during?.[turnOf(node)]?.name ?? []));
  const { rate } = ratesOf(parent.entry, turnOf(parent));
  const where = causes[0] === parent ? ['during', turnOf(parent), 'rate'] : ['rate'];
  const when = ` ${spellDuring([...names])}`;
  reportOversubscribed(parent.name, rate, rate + most, [...parent.path, ...where], problems, when);
}

/** Checks the classes of each interface under every combination of schedules that can occur. */
export function checkDuring(interfaces: readonly (readonly ClassNode[])[], context: Context): void {
  const { problems, schedules } = context;
  const lists = new Map<ClassNode, string[] | undefined>();
  for (const nodes of interfaces) {
    for (const node of nodes) if (node.entry.during?.length) lists.set(node, readNames(node, context));
  }
  if (lists.size === 0) return;
  const named = new Set<string>();
  for (const names of lists.values()) for (const name of names ?? []) named.add(name);
  const turns = Turns.among(named, schedules.timetables, problems);
  if (turns === undefined) return;

  const timed = new Map<ClassNode, Winners | undefined>();
  const distinct = new Map<Winners, ReadonlySet<number>>();
  for (const [node, names] of lists) {
    const winners = names && turns.winnersOf(names, [...node.path, 'during']);
    timed.set(node, winners);
    if (winners === undefined) continue;
    const possible = distinct.get(winners) ?? new Set(winners);
    distinct.set(winners, possible);
    checkTurns(node, possible, problems);
  }
  for (const nodes of interfaces) {
    for (const node of nodes) if (node.children.length > 0) checkFamily(node, timed, turns.count, problems);
  }
}

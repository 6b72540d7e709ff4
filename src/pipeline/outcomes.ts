// Splits a chain in two: one list of matches, which needs only the packet as it arrives, and for each match an outcome,
// which is all that depends on a meter or on a ToS octet that may have been rewritten.
import { covers, type Ranges } from '../net/ranges.ts';
import { Refusal } from '../net/refusal.ts';
import { grouped } from '../net/text.ts';
import { boxesOf, fieldsOf, isOpen, onPort, overlap, type Box } from './match.ts';
import type { Classifier, Count, Drop, Element, Enqueue, Meter, Remark } from './model.ts';

export type Outcome = Meter<Outcome> | Count<Outcome> | Remark<Outcome> | TosTest | Enqueue | Drop;

export interface TosTest {
  readonly kind: 'tos';
  readonly octets: Ranges;
  readonly yes: Outcome;
  readonly no: Outcome;
}

/** In a list of these the first that holds a packet wins, and the last holds all. */
export interface Case {
  readonly box: Box;
  readonly outcome: Outcome;
}

export interface Setting {
  /** Whether the ToS octet at classification is the one that the chain will get. */
  readonly isSettled: boolean;
  /** On a bridge's port, `src` and `dst` also take a frame's MAC addresses. */
  readonly isPort: boolean;
}

export const OUTCOME_LIMITS = { cases: 30_000, comparisons: 5e6, steps: 64 };

const holdsAll = (outer: Box, inner: Box): boolean =>
  outer.tests === undefined &&
  fieldsOf(outer).every((field) => inner[field] !== undefined && covers(outer[field] ?? [], inner[field]));

class Splitter {
  private readonly known = [new Map<Element, Case[]>(), new Map<Element, Case[]>()];
  private comparisons = 0;

  constructor(private readonly isPort: boolean) {}

  cases(element: Element, isSettled: boolean): Case[] {
    const known = this.known[Number(isSettled)] as Map<Element, Case[]>;
    const cases = known.get(element) ?? this.bounded(this.split(element, isSettled));
    known.set(element, cases);
    return cases;
  }

  private split(element: Element, isSettled: boolean): Case[] {
    if (element.kind === 'enqueue' || element.kind === 'drop') return [{ box: {}, outcome: element }];
    if (element.kind === 'classify') return this.classify(element, isSettled);
    if (element.kind !== 'meter') {
      const after = this.cases(element.next, isSettled && element.kind !== 'remark');
      return after.map(({ box, outcome }) => ({ box, outcome: { ...element, next: outcome } }));
    }
    const { branches } = element;
    const isShared = branches.violate === branches.exceed;
    return this.cases(branches.conform, isSettled).flatMap((green) =>
      this.within(green.box, this.cases(branches.exceed, isSettled)).flatMap((yellow) =>
        (isShared ? [yellow] : this.within(yellow.box, this.cases(branches.violate, isSettled))).map((red) => ({
          box: red.box,
          outcome: { ...element, branches: { conform: green.outcome, exceed: yellow.outcome, violate: red.outcome } },
        })),
      ),
    );
  }

  /** From the last rule to the first, since a test of the ToS octet goes on to all that follows it. */
  private classify({ rules, otherwise }: Classifier, isSettled: boolean): Case[] {
    let reversed = this.cases(otherwise, isSettled).toReversed();
    for (const { match, next } of rules.toReversed()) {
      const boxes = this.isPort ? boxesOf(match).flatMap(onPort) : boxesOf(match);
      for (const whole of boxes) {
        const octets = isSettled ? undefined : whole.tos;
        const box = overlap({}, octets ? { ...whole, tos: undefined } : whole) as Box;
        const later = octets && reversed.toReversed();
        const own = this.within(box, this.cases(next, isSettled)).flatMap((it): Case[] => {
          if (octets === undefined || later === undefined) return [it];
          const test = (no: Outcome): Outcome => ({ kind: 'tos', octets, yes: it.outcome, no });
          return this.within(it.box, later).map((other) => ({ box: other.box, outcome: test(other.outcome) }));
        });
        if (isOpen(box)) reversed = [];
        for (const it of own.toReversed()) reversed.push(it);
        this.bounded(reversed);
      }
    }
    return reversed.reverse();
  }

  /** The cases as they are for the packets of one box. */
  private within(box: Box, cases: readonly Case[]): Case[] {
    const found: Case[] = [];
    for (const it of cases) {
      if (++this.comparisons > OUTCOME_LIMITS.comparisons) throw this.tooMany();
      if (holdsAll(it.box, box)) return [...found, { box, outcome: it.outcome }];
      const shared = overlap(box, it.box);
      if (shared) found.push({ box: shared, outcome: it.outcome });
    }
    return found;
  }

  private bounded(cases: Case[]): Case[] {
    if (cases.length > OUTCOME_LIMITS.cases) throw this.tooMany();
    return cases;
  }

  private tooMany(): Refusal {
    return new Refusal(
      `its matches combine in too many ways for the kernel, which takes ${grouped(OUTCOME_LIMITS.cases)}`,
      'let fewer classifiers follow each other, or let later ones match only the DSCP',
    );
  }
}

export function followers(outcome: Outcome): Outcome[] {
  if (outcome.kind === 'meter') return Object.values(outcome.branches);
  if (outcome.kind === 'tos') return [outcome.yes, outcome.no];
  return 'next' in outcome ? [outcome.next] : [];
}

function checkLength(cases: readonly Case[]): void {
  const lengths = new Map<Outcome, number>();
  const lengthOf = (outcome: Outcome, above: number): number => {
    const length =
      above > OUTCOME_LIMITS.steps
        ? 1
        : (lengths.get(outcome) ?? 1 + Math.max(0, ...followers(outcome).map((it) => lengthOf(it, above + 1))));
    lengths.set(outcome, length);
    if (above + length <= OUTCOME_LIMITS.steps) return length;
    throw new Refusal(
      `a packet could take more than ${OUTCOME_LIMITS.steps} steps through it, which is the kernel's limit`,
      'shorten the chain, or list several codepoints in one match',
    );
  };
  for (const { outcome } of cases) lengthOf(outcome, 0);
}

/** Throws a `Refusal` for a chain that is too large. */
export function casesOf(entry: Element, { isSettled, isPort }: Setting): Case[] {
  const cases = new Splitter(isPort).cases(entry, isSettled);
  checkLength(cases);
  return cases;
}

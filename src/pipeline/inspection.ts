// How a connection's data becomes a number that rules can look up. The kernel has room for one such verdict.
import { derived } from '../net/derived.ts';
import { contains } from '../net/ranges.ts';
import type { ContentTest, Identifier } from './content/model.ts';
import { boxesOf, exchanged, inBox, type Box, type Packet } from './match.ts';
import type { Classifier, Element } from './model.ts';

export const VERDICT_BITS = 21;

export interface Verdict {
  /** It depends on the tests alone, so that open connections keep its meaning across commits and restarts. */
  readonly number: number;
  /** All of these have matched, by their places in `tests`. */
  readonly tests: readonly number[];
  /** Nothing more is read once it is given. */
  readonly isFinal: boolean;
}

export interface Inspection {
  readonly tests: readonly ContentTest[];
  /** By the name of a filter, the place of its test. */
  readonly filters: ReadonlyMap<string, number>;
  readonly verdicts: readonly Verdict[];
  readonly identifiers: readonly Identifier[];
  /** A connection is read if its packets in either direction are in one of these. */
  readonly wanted: readonly Box[];
  readonly packets: number;
  readonly needsSyn: boolean;
  /** At one time. */
  readonly mostConnections: number;
}

export const mirrored = (it: Packet): Packet => ({
  ...exchanged(it),
  ...(it.places && { places: { in: it.places.out, out: it.places.in } }),
  translated: it.translated && exchanged(it.translated),
  way: 1 - (it.way ?? 0),
});

const asksForContent = derived(
  (it: Element): boolean =>
    it.kind === 'classify' &&
    it.rules.some(({ match, next }) => boxesOf(match).some(({ verdict }) => verdict) || asksForContent(next)),
);

/** The rules that lead to content, with only what holds for all packets of a connection. */
const steadyRulesOf = derived(({ rules }: Classifier) =>
  rules
    .map(({ match, next }) => ({
      next,
      boxes: boxesOf(match).map(({ protocol, src, dst, srcPort, dstPort, way, verdict, tests }) => ({
        verdict,
        box: { protocol, src, dst, srcPort, dstPort, way, tests: tests?.filter(({ kind }) => kind !== 'bytes') },
      })),
    }))
    .filter(({ next, boxes }) => boxes.some(({ verdict }) => verdict) || asksForContent(next)),
);

function firstWanted(element: Element, packets: readonly Packet[], earned: readonly Verdict[]): Verdict | undefined {
  for (const { next, boxes } of element.kind === 'classify' ? steadyRulesOf(element) : []) {
    const holding = boxes.filter(({ box }) => packets.some((packet) => inBox(box, packet)));
    const askedFor = earned.filter(({ number }) => holding.some((it) => contains(it.verdict ?? [], BigInt(number))));
    const passing = holding.some(({ verdict }) => verdict === undefined) ? earned : askedFor;
    const found = passing.length > 0 ? (firstWanted(next, packets, passing) ?? askedFor[0]) : undefined;
    if (found) return found;
  }
  return undefined;
}

const byFirstTest = derived(({ verdicts }: Inspection) => {
  const lists = new Map<number | undefined, Verdict[]>();
  for (const it of verdicts) if (!lists.get(it.tests[0])?.push(it)) lists.set(it.tests[0], [it]);
  return lists;
});

/**
 * Of the verdicts that a connection has earned, the one that the first rule from `entry` on asks for. If none does, one
 * may after a commit or by its schedule, so the best is given, but never as final. `packet` is called only if needed.
 */
export function verdictFor(
  inspection: Inspection,
  entry: Element,
  packet: () => Packet,
  matched: ReadonlySet<number>,
): Verdict | undefined {
  const earned = [...matched]
    .flatMap((test) => byFirstTest(inspection).get(test) ?? [])
    .filter(({ tests }) => tests.every((it) => matched.has(it)))
    .sort((a, b) => b.tests.length - a.tests.length || a.number - b.number);
  const [best] = earned;
  if (best === undefined || (earned.length === 1 && !best.isFinal)) return best;
  const own = packet();
  return firstWanted(entry, [own, mirrored(own)], earned) ?? { ...best, isFinal: false };
}

// Turns one reading of the service, and the one before it, into trees with rates of change and a history.
import type { BitsPerSecond } from '../../net/rate.ts';
import { policyKey } from '../../pipeline/model.ts';
import type { Calls, ClassReport, PolicyReport } from '../../service/protocol.ts';

export const HISTORY_LENGTH = 60;

/** A class, or the policy above the roots. Every figure includes the children. */
export interface Node {
  /** The same from one sample to the next. */
  readonly id: string;
  readonly name: string;
  readonly policy: PolicyReport;
  /** None for a policy. */
  readonly report: ClassReport | undefined;
  readonly children: readonly Node[];
  readonly now: BitsPerSecond;
  readonly rate: BitsPerSecond;
  readonly ceiling: BitsPerSecond;
  readonly drops: number;
  readonly dropsPerSecond: number;
  readonly backlogPackets: number;
  /** The values of `now`, oldest first. Empty for a class that has been idle throughout, as most of thousands are. */
  readonly history: readonly BitsPerSecond[];
}

export interface Sample {
  readonly seconds: number;
  readonly policies: readonly Node[];
  readonly byId: ReadonlyMap<string, Node>;
}

export const borrowed = ({ now, rate, ceiling }: Node): BitsPerSecond => (ceiling > rate ? Math.max(0, now - rate) : 0);
export const use = ({ now, ceiling }: Node): number => (ceiling > 0 ? now / ceiling : 0);

const ownDrops = ({ report, policy }: Pick<Node, 'report' | 'policy'>): number =>
  report?.droppedPackets ?? policy.unmatchedPackets;

const NO_HISTORY: readonly BitsPerSecond[] = [];

function extend(history: readonly BitsPerSecond[], now: BitsPerSecond): readonly BitsPerSecond[] {
  const kept = history.length < HISTORY_LENGTH ? history : history.slice(1);
  return now > 0 || kept.some((rate) => rate > 0) ? [...kept, now] : NO_HISTORY;
}

function byParent(classes: readonly ClassReport[]): Map<string, ClassReport[]> {
  const families = new Map<string, ClassReport[]>();
  for (const it of classes) {
    const siblings = families.get(it.parent) ?? [];
    families.set(it.parent, siblings);
    siblings.push(it);
  }
  return families;
}

/** `seconds` is the time of the reading, on any clock that does not step. */
export function takeSample(reading: Calls['classes'][1], seconds: number, previous?: Sample): Sample {
  const byId = new Map<string, Node>();
  const elapsed = seconds - (previous?.seconds ?? seconds);
  let next = 0;
  const policies = reading.policies.map((policy) => {
    const key = policyKey(policy);
    const families = byParent(reading.classes.slice(next, (next += policy.classes)));
    const grow = (report?: ClassReport): Node => {
      const id = report === undefined ? key : `${key} ${report.name}`;
      const before = previous?.byId.get(id);
      const children = families.get(report?.name ?? policy.direction)?.map((child) => grow(child)) ?? [];
      const sum = (own: number, figure: 'drops' | 'dropsPerSecond' | 'backlogPackets'): number =>
        children.reduce((total, child) => total + child[figure], own);
      const drops = ownDrops({ report, policy });
      // Counters fall when they are cleared.
      const newDrops = before === undefined ? 0 : Math.max(0, drops - ownDrops(before));
      const now = report?.treeMeasuredRate ?? policy.measuredRate;
      const node: Node = {
        id,
        name: report?.name ?? key,
        policy,
        report,
        children,
        now,
        rate: report?.rate ?? policy.rate,
        ceiling: report?.ceiling ?? policy.rate,
        drops: sum(drops, 'drops'),
        dropsPerSecond: sum(elapsed > 0 ? newDrops / elapsed : 0, 'dropsPerSecond'),
        backlogPackets: sum(report?.backlogPackets ?? 0, 'backlogPackets'),
        history: extend(before?.history ?? NO_HISTORY, now),
      };
      byId.set(id, node);
      return node;
    };
    return grow();
  });
  return { seconds, policies, byId };
}

// What becomes of a packet that ends in a class.
import type { Element, Enqueue, TrafficClass } from '../../pipeline/model.ts';
import { LIMITS } from '../limits.ts';
import { markBits } from '../mark.ts';
import type { ClassNode } from './tree.ts';

/** How far packets may run ahead of the rate before they count as borrowing. */
const UNBORROWED_BURST = { seconds: 0.05, leastBytes: 3028 };

export function ending({ entry }: ClassNode, { name, ceiling, ownRate }: TrafficClass): Element {
  if (ceiling === 0) return { kind: 'drop', class: name };
  const enqueue: Enqueue = { kind: 'enqueue', class: name };
  const marking = (mark: ClassNode['entry']['mark']): Element =>
    mark === undefined ? enqueue : { kind: 'remark', ...markBits(mark), next: enqueue };
  if (entry['borrow-mark'] === undefined || ownRate >= ceiling) return marking(entry.mark);
  if (ownRate === 0) return marking(entry['borrow-mark']);
  const burstBytes = Math.min(
    Math.max(UNBORROWED_BURST.leastBytes, Math.round((ownRate / 8) * UNBORROWED_BURST.seconds)),
    LIMITS.burstBytes,
  );
  const exceed: Element = { kind: 'count', name, colour: 'exceed', next: marking(entry['borrow-mark']) };
  return {
    kind: 'meter',
    name,
    type: 'token-bucket',
    isColourAware: false,
    committed: { rate: ownRate, burstBytes },
    second: { rate: ownRate, burstBytes: 0 },
    branches: {
      conform: { kind: 'count', name, colour: 'conform', next: marking(entry.mark) },
      exceed,
      violate: exceed,
    },
  };
}

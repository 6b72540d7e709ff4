// GET, GETNEXT and GETBULK.
import { isUnder, type Oid } from '../../net/oid.ts';
import { toWire, type Reading } from '../smi/syntax.ts';
import type { Leaf, MibTree } from '../smi/tree.ts';
import type { Sources } from '../state/sources.ts';
import { TAG, Writer } from '../wire/ber.ts';
import { MAX_MESSAGE_BYTES, PDU, succeeded, writeBinding, type Outcome, type Pdu } from '../wire/pdu.ts';
import type { View } from './view.ts';

/** After this long a GETBULK ends with the repetition that it is in: sooner if it has made a good many. */
const BULK = { ms: 250, manyMs: 20, many: 64 };
export const TOO_BIG: Outcome = { status: 'tooBig', index: 0, encoded: Buffer.alloc(0) };

/** A binding is written before it is known to fit. */
const scratch = new Writer(2 * MAX_MESSAGE_BYTES);

export interface Asker {
  readonly view: View;
  /** Version 1 has neither Counter64 nor exceptions in the place of values. */
  readonly isVersion1: boolean;
  /** The most bytes of bindings that a response can carry. */
  readonly room: number;
}

/** Where a walk stands. `oid` and `index` together are the last name. */
interface Cursor {
  place: number;
  oid: Oid;
  index: Oid | undefined;
  /** Rows after this one come next, in the leaf at `place`. */
  after: Oid;
}

export function readInstance(leaf: Leaf, index: Oid, sources: Sources): Reading | undefined {
  const row = leaf.group.rows(sources).find(index);
  return row && leaf.column.read?.(row, sources);
}

export function writeInstance(writer: Writer, { oid, column: { syntax } }: Leaf, index: Oid, value: Reading): void {
  writeBinding(writer, oid, index, syntax.tag, toWire(syntax, value));
}

/** One request. */
export class Read {
  /** How many values the response has. */
  values = 0;
  /** The binding that is being answered, from 1. */
  failing = 0;

  constructor(
    private readonly tree: MibTree,
    private readonly sources: Sources,
    private readonly asker: Asker,
  ) {}

  /** The outcome's bindings last until the next request. */
  answer(pdu: Pdu): Outcome {
    scratch.length = 0;
    if (pdu.type === PDU.getBulk) return this.bulk(pdu);
    for (const { oid } of pdu.bindings) {
      this.failing++;
      const isFound = pdu.type === PDU.get ? this.get(oid) : this.next(this.cursorAt(oid));
      if (!isFound && this.asker.isVersion1) return { status: 'noSuchName', index: this.failing, encoded: pdu.encoded };
      if (scratch.length > this.asker.room) return TOO_BIG;
    }
    return succeeded(scratch.from());
  }

  private bulk({ bindings, status: nonRepeaters, index: repetitions }: Pdu): Outcome {
    const cursors = bindings.map(({ oid }) => this.cursorAt(oid));
    const singles = Math.min(Math.max(nonRepeaters, 0), cursors.length);
    const began = performance.now();
    const fits = (from: number, to: number): boolean => {
      for (this.failing = from + 1; this.failing <= to; this.failing++) {
        const [length, values] = [scratch.length, this.values];
        this.next(cursors[this.failing - 1] as Cursor);
        if (scratch.length <= this.asker.room) continue;
        [scratch.length, this.values] = [length, values];
        return false;
      }
      return true;
    };
    let goesOn = fits(0, singles);
    for (let round = 1; goesOn && round <= repetitions; round++) {
      const before = this.values;
      const isAnyLeft = fits(singles, cursors.length) && this.values > before;
      goesOn = isAnyLeft && performance.now() - began < (round < BULK.many ? BULK.ms : BULK.manyMs);
    }
    return succeeded(scratch.from());
  }

  private isHidden({ column }: Leaf): boolean {
    return this.asker.isVersion1 && column.syntax.tag === TAG.counter64;
  }

  private get(oid: Oid): boolean {
    const leaf = this.tree.holding(oid);
    if (leaf === undefined || this.isHidden(leaf) || !this.asker.view.has(oid)) {
      writeBinding(scratch, oid, undefined, TAG.noSuchObject);
      return false;
    }
    const index = oid.slice(leaf.oid.length);
    const value = readInstance(leaf, index, this.sources);
    if (value === undefined) writeBinding(scratch, oid, undefined, TAG.noSuchInstance);
    else this.give(leaf, index, value);
    return value !== undefined;
  }

  private give(leaf: Leaf, index: Oid, value: Reading): void {
    writeInstance(scratch, leaf, index, value);
    this.values++;
  }

  private cursorAt(oid: Oid): Cursor {
    const place = this.tree.placeOf(oid);
    const leaf = this.tree.leaves[place];
    return { place, oid, index: undefined, after: leaf && isUnder(oid, leaf.oid) ? oid.slice(leaf.oid.length) : [] };
  }

  private next(cursor: Cursor): boolean {
    const { tree, sources, asker } = this;
    for (let leaf; (leaf = tree.leaves[cursor.place]); cursor.place++, cursor.after = []) {
      const verdict = asker.view.verdictOn(leaf);
      if (verdict === false || this.isHidden(leaf)) continue;
      const rows = leaf.group.rows(sources);
      for (let row = rows.after(cursor.after); row; row = rows.after(row.index)) {
        if (verdict === 'mixed' && !asker.view.has([...leaf.oid, ...row.index])) continue;
        const value = leaf.column.read?.(row, sources);
        if (value === undefined) continue;
        this.give(leaf, row.index, value);
        cursor.oid = leaf.oid;
        cursor.index = cursor.after = row.index;
        return true;
      }
    }
    writeBinding(scratch, cursor.oid, cursor.index, TAG.endOfMibView);
    return false;
  }
}

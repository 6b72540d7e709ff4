// The part of the filter that meters, as in RFC 2697 and RFC 2698. A cell holds what each bucket lacks of being full, so
// a new one is full. The filter runs under the qdisc's lock, and needs none of its own.
import { ECN_BITS } from '../../net/header-fields.ts';
import { PRECOLOURED } from '../../pipeline/model.ts';
import { CELL } from '../plan.ts';
import { FRAME, R0, R1, R2, R3, R4, R5, R7, R8, type Register } from './assembler.ts';
import { LOCAL, OPERATION, STEP, type Code } from './layout.ts';

const [COMMITTED, SECOND] = [0, 1] as const;
type Which = typeof COMMITTED | typeof SECOND;
/** R0 is the cell, R1 the time since the last packet, R7 the step, and R8 the ToS octet. */
const LACK = [R2, R3] as const;
const [GREEN, YELLOW, RED] = [0, 1, 2] as const;

function notePrecolour(code: Code): void {
  code.store(4, FRAME, LOCAL.colour, GREEN).load(R1, 1, R7, STEP.isColourAware);
  code.unless(R1, '==', 0, () => {
    code.do(R2, '=', R8).do(R2, '>>=', ECN_BITS);
    for (const [codepoints, colour] of [
      [PRECOLOURED.exceed, YELLOW],
      [PRECOLOURED.violate, RED],
    ] as const) {
      code.setWide(
        R1,
        codepoints.reduce((bits, it) => bits | (1n << BigInt(it)), 0n),
      );
      code
        .do(R1, '>>=', R2)
        .do(R1, '&=', 1)
        .unless(R1, '==', 0, () => code.store(4, FRAME, LOCAL.colour, colour));
    }
  });
}

/** Leaves in R4 the tokens that have come, or enough to make up for `lack`. More time than that could overflow. */
function earn(code: Code, which: Which, lack: Register): void {
  code.load(R5, 8, R7, STEP.rates[which]).do(R4, '=', lack).do(R4, '/=', R5).do(R4, '+=', 1);
  code.unless(R4, '<=', R1, () => code.do(R4, '=', R1)).do(R4, '*=', R5);
}

/** Fills a bucket from R4, and leaves there what is over. */
function pour(code: Code, which: Which): void {
  code.do(R5, '=', R4).unless(R5, '<=', LACK[which], () => code.do(R5, '=', LACK[which]));
  code.do(LACK[which], '-=', R5).do(R4, '-=', R5);
}

/** One frame must fit, and the rest of a merged packet puts the bucket in debt. A full bucket takes any frame. */
function unlessFits(code: Code, which: Which, label: string): void {
  code.load(R5, 8, R7, STEP.bursts[which]).if(R5, '==', 0, label).load(R4, 8, FRAME, LOCAL.frameCost);
  code
    .unless(R4, '<=', R5, () => code.do(R4, '=', R5))
    .do(R4, '+=', LACK[which])
    .if(R4, '>', R5, label);
}

function conclude(code: Code, colour: 0 | 1 | 2, ...charged: Which[]): void {
  code.load(R4, 8, FRAME, LOCAL.cost);
  for (const which of charged) code.do(LACK[which], '+=', R4);
  code.load(R1, 4, R7, STEP.next[colour]).goTo('metered');
}

/** With the cell in R0. Leaves the number of the next step in R1. */
export function writeMeter(code: Code): void {
  notePrecolour(code);
  code.load(R1, 8, FRAME, LOCAL.now).load(R2, 8, R0, CELL.time).store(8, R0, CELL.time, R1).do(R1, '-=', R2);
  // Two processors' clocks may differ by a little.
  code.unless(R1, 's>=', 0, () => code.do(R1, '=', 0));
  code.load(R2, 8, R0, CELL.committed).load(R3, 8, R0, CELL.second);
  code.load(R4, 1, R7, STEP.operation).if(R4, '==', OPERATION.twoRates, 'two rates');

  code.do(R4, '=', R2).do(R4, '+=', R3);
  earn(code, COMMITTED, R4);
  for (const which of [COMMITTED, SECOND]) pour(code, which);
  code.load(R1, 4, FRAME, LOCAL.colour).if(R1, '!=', GREEN, 'excess');
  unlessFits(code, COMMITTED, 'excess');
  conclude(code, GREEN, COMMITTED);
  code.label('excess').if(R1, '==', RED, 'red');
  unlessFits(code, SECOND, 'red');
  conclude(code, YELLOW, SECOND);

  code.label('two rates');
  for (const which of [COMMITTED, SECOND]) {
    earn(code, which, LACK[which]);
    pour(code, which);
  }
  code.load(R1, 4, FRAME, LOCAL.colour).if(R1, '==', RED, 'red');
  unlessFits(code, SECOND, 'red');
  code.if(R1, '==', YELLOW, 'peak only');
  unlessFits(code, COMMITTED, 'peak only');
  conclude(code, GREEN, COMMITTED, SECOND);
  code.label('peak only');
  conclude(code, YELLOW, SECOND);

  code.label('red').load(R1, 4, R7, STEP.next[RED]);
  code.label('metered').store(8, R0, CELL.committed, R2).store(8, R0, CELL.second, R3);
}

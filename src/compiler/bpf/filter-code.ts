// The eBPF filter of a tree. nftables gives a packet the number of a path, and the filter follows the table of steps from
// there to a leaf. The code is the same for every chain.
import type { Framing } from '../../pipeline/model.ts';
import { OUTCOME_LIMITS } from '../../pipeline/outcomes.ts';
import { MARK_SHIFT } from '../frame-filter.ts';
import { CELL, type Program } from '../plan.ts';
import { Assembler, FRAME, R0, R1, R2, R3, R4, R5, R6, R7, R8, R9 } from './assembler.ts';
import { LOCAL, OPERATION, PACKET, STEP, TOKENS_A_BYTE, type Code } from './layout.ts';
import { writeMeter } from './meter-code.ts';

const VERDICT = { nextFilter: -1, classified: 0, drop: 2 };
/** As a little-endian machine reads them. */
const ETHER_TYPE = { ipv4: 0x0008, ipv6: 0xdd86 };
const FROM_NETWORK_HEADER = 1;
const UPDATE_SUM_OF_PACKET = 1;
const HEADER_BYTES = 8;
const IPV4_CHECKSUM_AT = 10;
/** Where the IP header may be: after Ethernet's, first, or after a VLAN tag too. */
const HEADER_PLACES = [14, 0, 18];
const ATM = { payload: 48, size: 53 };

export interface FilterSetting {
  readonly major: number;
  /** The steps below this number may be the first of a path. */
  readonly paths: number;
  /** Whether the mark may carry the path, as on the input of a routed interface. */
  readonly readsMark: boolean;
  readonly framing: Framing;
  /** Leaves nanoseconds in R0. The packet is in R6. */
  readonly readClock?: (code: Code) => unknown;
}

/** Looks up the number in R1, and leaves the entry in R0. */
function lookUp(code: Code, map: 'steps' | 'cells'): void {
  code.store(4, FRAME, LOCAL.key, R1).setMap(R1, map).point(R2, LOCAL.key).call('lookUp').if(R0, '==', 0, 'not ours');
}

function findPath(code: Code, { major, paths, readsMark }: FilterSetting): void {
  code.do(R6, '=', R1).load(R1, 4, R6, PACKET.priority).do(R2, '=', R1).do(R2, '>>=', 16).do(R1, '&=', 0xffff);
  if (readsMark) code.unless(R2, '==', major, () => code.load(R1, 4, R6, PACKET.mark).do(R1, '>>=', MARK_SHIFT));
  else code.if(R2, '!=', major, 'not ours');
  code.if(R1, '>=', paths, 'not ours');
  lookUp(code, 'steps');
  code.do(R7, '=', R0).load(R1, 1, R7, STEP.operation).if(R1, '==', OPERATION.none, 'not ours');
}

/** A meter counts what the scheduler does: each frame of a merged packet, with the line's framing. */
function weigh(code: Code, { overheadBytes, minimumBytes, cells }: Framing): void {
  code
    .load(R1, 4, R6, PACKET.wireBytes)
    .load(R2, 4, R6, PACKET.frames)
    .unless(R2, '!=', 0, () => code.do(R2, '=', 1));
  code.store(8, FRAME, LOCAL.bytes, R1).store(8, FRAME, LOCAL.frames, R2).do(R3, '=', 0);
  code.unless(R2, '==', 1, () => code.do(R3, '=', R1).do(R3, '%=', R2).do(R1, '/=', R2));
  code.do(R1, '+=', overheadBytes).unless(R1, '>=', minimumBytes, () => code.do(R1, '=', minimumBytes));
  if (cells)
    code
      .do(R1, '+=', ATM.payload - 1)
      .do(R1, '/=', ATM.payload)
      .do(R1, '*=', ATM.size);
  code.do(R2, '*=', R1).do(R2, '+=', R3).setWide(R4, TOKENS_A_BYTE).do(R1, '*=', R4).do(R2, '*=', R4);
  code.store(8, FRAME, LOCAL.frameCost, R1).store(8, FRAME, LOCAL.cost, R2);
}

/** Leaves the ToS octet in R8, and on the stack. A frame that is not IP has 0. */
function readTos(code: Code): void {
  code
    .do(R1, '=', R6)
    .do(R2, '=', 0)
    .point(R3, LOCAL.header)
    .do(R4, '=', HEADER_BYTES)
    .do(R5, '=', FROM_NETWORK_HEADER);
  code
    .call('loadBytesRelative')
    .load(R1, 4, R6, PACKET.etherType)
    .load(R8, 1, FRAME, LOCAL.header + 1);
  code.unless(R1, '==', ETHER_TYPE.ipv4, () => {
    code.load(R2, 1, FRAME, LOCAL.header).do(R2, '<<=', 4).do(R8, '>>=', 4).do(R8, '|=', R2).do(R8, '&=', 0xff);
    code.unless(R1, '==', ETHER_TYPE.ipv6, () => code.do(R8, '=', 0));
  });
  code.store(8, FRAME, LOCAL.tos, R8);
}

/** No helper writes relative to the IP header, so this finds it by its first bytes. */
function writeTos(code: Code): void {
  code.load(R1, 8, FRAME, LOCAL.tos).if(R1, '==', R8, 'written');
  for (const place of HEADER_PLACES) {
    code
      .do(R9, '=', place)
      .do(R1, '=', R6)
      .do(R2, '=', R9)
      .point(R3, LOCAL.scratch)
      .do(R4, '=', HEADER_BYTES)
      .call('loadBytes');
    code.load(R1, 8, FRAME, LOCAL.scratch).load(R2, 8, FRAME, LOCAL.header).if(R1, '==', R2, 'found');
  }
  const storeFirstWord = (flags: number): Code =>
    code.do(R1, '=', R6).do(R2, '=', R9).point(R3, LOCAL.scratch).do(R4, '=', 2).do(R5, '=', flags).call('storeBytes');
  code.goTo('written').label('found').load(R1, 4, R6, PACKET.etherType).if(R1, '==', ETHER_TYPE.ipv6, 'ipv6');
  code.if(R1, '!=', ETHER_TYPE.ipv4, 'written').store(1, FRAME, LOCAL.scratch + 1, R8);
  storeFirstWord(0).do(R1, '=', R6).do(R2, '=', R9).do(R2, '+=', IPV4_CHECKSUM_AT).load(R3, 2, FRAME, LOCAL.header);
  code.load(R4, 2, FRAME, LOCAL.scratch).do(R5, '=', 2).call('replaceChecksum').goTo('written');

  // The octet lies across the first two bytes.
  code
    .label('ipv6')
    .load(R1, 2, FRAME, LOCAL.header)
    .do(R1, '&=', 0x0ff0)
    .do(R2, '=', R8)
    .do(R2, '>>=', 4)
    .do(R1, '|=', R2);
  code.do(R8, '<<=', 12).do(R1, '|=', R8).store(2, FRAME, LOCAL.scratch, R1);
  storeFirstWord(UPDATE_SUM_OF_PACKET).label('written');
}

function countAndRemark(code: Code): void {
  code.load(R1, 4, R7, STEP.counter).unless(R1, '==', 0, () => {
    lookUp(code, 'cells');
    for (const [total, own] of [
      [CELL.packets, LOCAL.frames],
      [CELL.bytes, LOCAL.bytes],
    ] as const) {
      code.load(R1, 8, R0, total).load(R2, 8, FRAME, own).do(R1, '+=', R2).store(8, R0, total, R1);
    }
  });
  code.load(R1, 1, R7, STEP.kept).do(R8, '&=', R1).load(R1, 1, R7, STEP.tos).do(R8, '|=', R1);
}

function testTos(code: Code): void {
  code.do(R1, '=', R8).do(R1, '&=', 0xff).do(R1, '>>=', 3).do(R1, '+=', R7).load(R2, 1, R1, STEP.octets);
  code.do(R1, '=', R8).do(R1, '&=', 7).do(R2, '>>=', R1).do(R2, '&=', 1).load(R1, 4, R7, STEP.next[0]);
  code.unless(R2, '!=', 0, () => code.load(R1, 4, R7, STEP.next[1]));
}

/** R6 is the packet, R7 the step, R8 the ToS octet, and R9 counts steps. */
export function filterCode(setting: FilterSetting): Pick<Program, 'code' | 'mapsAt'> {
  const { readClock = (it: Code): Code => it.call('time') } = setting;
  const code: Code = new Assembler();
  findPath(code, setting);
  weigh(code, setting.framing);
  readTos(code);
  code.do(R9, '=', 0).label('step');
  countAndRemark(code);
  code.load(R2, 1, R7, STEP.operation).if(R2, '==', OPERATION.enqueue, 'enqueue').if(R2, '==', OPERATION.drop, 'drop');
  code.load(R1, 4, R7, STEP.next[0]).if(R2, '==', OPERATION.pass, 'next').if(R2, '!=', OPERATION.test, 'meter');
  testTos(code);
  code.goTo('next').label('meter');
  readClock(code);
  code.store(8, FRAME, LOCAL.now, R0).load(R1, 4, R7, STEP.bucket);
  lookUp(code, 'cells');
  writeMeter(code);
  code.label('next');
  lookUp(code, 'steps');
  code.do(R7, '=', R0).do(R9, '+=', 1).if(R9, '<', OUTCOME_LIMITS.steps, 'step');
  code.label('drop').exit(VERDICT.drop);

  code.label('enqueue').load(R1, 4, R7, STEP.next[0]).store(4, R6, PACKET.class, R1);
  code.load(R1, 4, R7, STEP.next[1]).store(4, R6, PACKET.index, R1);
  writeTos(code);
  code.exit(VERDICT.classified).label('not ours').exit(VERDICT.nextFilter);
  const placesOf = (map: string): number[] => code.maps.flatMap(([name, at]) => (name === map ? at : []));
  return { code: code.finish(), mapsAt: { steps: placesOf('steps'), cells: placesOf('cells') } };
}

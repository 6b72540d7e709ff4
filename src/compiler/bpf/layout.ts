// What the table of steps and the program that carries it out agree on.
import type { Assembler } from './assembler.ts';

export type Code = Assembler<'steps' | 'cells'>;

/** A step counts, then remarks, and then does its operation. One of all zeros belongs to no path. */
export const STEP = {
  operation: 0,
  isColourAware: 1,
  /** The bits that are set in the ToS octet, and those that are kept. */
  tos: 2,
  kept: 3,
  /** 0 for none. */
  counter: 4,
  /** The next step: for a meter by colour, and for a test after yes and no. For a queue, its leaf and its dropper. */
  next: [8, 12, 16],
  bucket: 20,
  rates: [24, 40],
  bursts: [32, 48],
  /** For a test, a bit for each octet. */
  octets: 24,
} as const;

export const OPERATION = { none: 0, pass: 1, enqueue: 2, drop: 3, test: 4, singleRate: 5, twoRates: 6 } as const;

/** Tokens are bits times nanoseconds, so that a rate times a time is exact. */
export const TOKENS_A_BYTE = 8_000_000_000n;

/** The places on the stack. */
export const LOCAL = {
  key: -4,
  colour: -8,
  /** The first bytes of the IP header, as they came. */
  header: -16,
  scratch: -24,
  bytes: -32,
  frames: -40,
  /** In tokens: one frame of the packet, and all of it. */
  frameCost: -48,
  cost: -56,
  now: -64,
  tos: -72,
} as const;

/** struct __sk_buff */
export const PACKET = {
  mark: 8,
  etherType: 16,
  priority: 32,
  index: 44,
  class: 72,
  stamp: 152,
  wireBytes: 160,
  frames: 164,
} as const;

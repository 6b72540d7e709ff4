// The classic BPF filter on each HTB. It sees only the frames whose priority names none of that tree's classes.
import { CONTROL_FRAMES, RAW_DHCP, type FramePattern, type Span } from './control-traffic.ts';

const OP = {
  loadWord: 0x20,
  loadHalf: 0x28,
  loadByte: 0x30,
  shiftRight: 0x74,
  or: 0x44,
  ifEqual: 0x15,
  ifAtLeast: 0x35,
  returnConstant: 0x06,
  returnLoaded: 0x16,
} as const;

/** Offsets that stand for a packet's metadata, and for the start of its network header. */
const AT = { etherType: 0xfffff000, mark: 0xfffff014, network: 0xfff00000 } as const;

/** The upper bits of the packet mark carry an input class while the priority carries the output class. */
export const MARK_SHIFT = 16;

interface Instruction {
  readonly label?: string;
  readonly op: number;
  readonly k: number;
  /** Labels to go to; the next instruction by default. */
  readonly yes?: string;
  readonly no?: string;
}

function assemble(program: readonly Instruction[]): string {
  const lines = program.map(({ op, k, yes, no }, at) => {
    const skip = (to?: string): number => (to ? program.findIndex(({ label }) => label === to) - at - 1 : 0);
    return `${op} ${skip(yes)} ${skip(no)} ${k}`;
  });
  return [program.length, ...lines].join(',');
}

function goOnWithin([first, last]: Span, otherwise: string): Instruction[] {
  if (first === last) return [{ op: OP.ifEqual, k: first, no: otherwise }];
  return [
    { op: OP.ifAtLeast, k: first, no: otherwise },
    { op: OP.ifAtLeast, k: last + 1, yes: otherwise },
  ];
}

/** Returns `result` for a frame that fits the pattern. Any other goes on to the pattern of the next number. */
function recognise({ etherType, fields = [] }: FramePattern, number: number, result: number): Instruction[] {
  const next = `pattern${number + 1}`;
  return [
    { label: `pattern${number}`, op: OP.loadWord, k: AT.etherType },
    ...goOnWithin(etherType, next),
    ...fields.flatMap(({ at, bytes, within }) => [
      { op: bytes === 1 ? OP.loadByte : OP.loadHalf, k: AT.network + at },
      ...goOnWithin(within, next),
    ]),
    { op: OP.returnConstant, k: result },
  ];
}

/** Sends control frames to the leaf `control` and all others to `other`. An input tree reads the mark first. */
export function frameFilter(major: number, leaves: { control: number; other: number }, readsMark: boolean): string {
  const tree = major * 2 ** 16;
  const byMark: Instruction[] = [
    { op: OP.loadWord, k: AT.mark },
    { op: OP.shiftRight, k: MARK_SHIFT },
    { op: OP.ifEqual, k: 0, yes: 'pattern0' },
    { op: OP.or, k: tree },
    { op: OP.returnLoaded, k: 0 },
  ];
  const patterns = [...CONTROL_FRAMES, RAW_DHCP];
  return assemble([
    ...(readsMark ? byMark : []),
    ...patterns.flatMap((pattern, number) => recognise(pattern, number, tree + leaves.control)),
    { label: `pattern${patterns.length}`, op: OP.returnConstant, k: tree + leaves.other },
  ]);
}

// As much of an eBPF assembler as the filter needs.
export const [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, FRAME] = [
  'r0',
  'r1',
  'r2',
  'r3',
  'r4',
  'r5',
  'r6',
  'r7',
  'r8',
  'r9',
  'r10',
] as const;
export type Register = `r${number}`;
/** A number has 32 bits and a sign. */
type Operand = Register | number;

const ARITHMETIC = {
  '+=': 0x00,
  '-=': 0x10,
  '*=': 0x20,
  '/=': 0x30,
  '|=': 0x40,
  '&=': 0x50,
  '<<=': 0x60,
  '>>=': 0x70,
  '%=': 0x90,
  '=': 0xb0,
};
/** Unsigned, but for `s>=`. */
const TESTS = { '==': 0x10, '>': 0x20, '>=': 0x30, '!=': 0x50, '<': 0xa0, '<=': 0xb0, 's>=': 0x70 };
const SIZES = { 1: 0x10, 2: 0x08, 4: 0x00, 8: 0x18 };
const CODE = {
  wide: 0x18,
  load: 0x61,
  storeNumber: 0x62,
  store: 0x63,
  arithmetic: 0x07,
  jump: 0x05,
  call: 0x85,
  exit: 0x95,
  fromRegister: 0x08,
};
const MAP_DESCRIPTOR = 1;
const INSTRUCTION = { registers: 1, offset: 2, value: 4, size: 8 };

export const HELPER = {
  lookUp: 1,
  time: 5,
  storeBytes: 9,
  replaceChecksum: 10,
  loadBytes: 26,
  loadBytesRelative: 68,
} as const;

type Size = keyof typeof SIZES;
const numberOf = (it: Operand): number => (typeof it === 'number' ? 0 : Number(it.slice(1)));

export class Assembler<MapName extends string> {
  /** Where each map's descriptor is to be written. */
  readonly maps: [name: MapName, at: number][] = [];
  private readonly instructions: Buffer[] = [];
  private readonly jumps: [at: number, label: string][] = [];
  private readonly labels = new Map<string, number>();

  do(to: Register, operation: keyof typeof ARITHMETIC, operand: Operand): this {
    return this.with(CODE.arithmetic | ARITHMETIC[operation], to, operand);
  }

  setWide(to: Register, value: bigint, source = 0): this {
    return this.emit(CODE.wide, numberOf(to), source, 0, Number(BigInt.asIntN(32, value))).emit(
      0,
      0,
      0,
      0,
      Number(BigInt.asIntN(32, value >> 32n)),
    );
  }

  setMap(to: Register, name: MapName): this {
    this.maps.push([name, this.instructions.length * INSTRUCTION.size + INSTRUCTION.value]);
    return this.setWide(to, 0n, MAP_DESCRIPTOR);
  }

  /** Points a register into the stack. */
  point(to: Register, at: number): this {
    return this.do(to, '=', FRAME).do(to, '+=', at);
  }

  load(to: Register, size: Size, base: Register, at: number): this {
    return this.emit(CODE.load | SIZES[size], numberOf(to), numberOf(base), at, 0);
  }

  store(size: Size, base: Register, at: number, value: Operand): this {
    const isNumber = typeof value === 'number';
    return this.emit(
      (isNumber ? CODE.storeNumber : CODE.store) | SIZES[size],
      numberOf(base),
      numberOf(value),
      at,
      isNumber ? value : 0,
    );
  }

  if(left: Register, test: keyof typeof TESTS, right: Operand, label: string): this {
    this.jumps.push([this.instructions.length, label]);
    return this.with(CODE.jump | TESTS[test], left, right);
  }

  /** Assembles `body` to run only if the test fails. */
  unless(left: Register, test: keyof typeof TESTS, right: Operand, body: () => unknown): this {
    const label = `after ${this.instructions.length}`;
    this.if(left, test, right, label);
    body();
    return this.label(label);
  }

  goTo(label: string): this {
    this.jumps.push([this.instructions.length, label]);
    return this.emit(CODE.jump, 0, 0, 0, 0);
  }

  label(name: string): this {
    this.labels.set(name, this.instructions.length);
    return this;
  }

  /** Takes its arguments in R1 to R5, spoils those, and leaves its result in R0. */
  call(helper: keyof typeof HELPER): this {
    return this.emit(CODE.call, 0, 0, 0, HELPER[helper]);
  }

  exit(result: number): this {
    return this.do(R0, '=', result).emit(CODE.exit, 0, 0, 0, 0);
  }

  finish(): Buffer {
    for (const [at, label] of this.jumps) {
      const target = this.labels.get(label);
      if (target === undefined) throw new Error(`the filter has no label ${label}`);
      this.instructions[at]?.writeInt16LE(target - at - 1, INSTRUCTION.offset);
    }
    return Buffer.concat(this.instructions);
  }

  private with(code: number, to: Register, operand: Operand): this {
    const isNumber = typeof operand === 'number';
    return this.emit(
      code | (isNumber ? 0 : CODE.fromRegister),
      numberOf(to),
      numberOf(operand),
      0,
      isNumber ? operand : 0,
    );
  }

  private emit(code: number, to: number, from: number, offset: number, value: number): this {
    const bytes = Buffer.alloc(INSTRUCTION.size);
    bytes[0] = code;
    bytes[INSTRUCTION.registers] = to | (from << 4);
    bytes.writeInt16LE(offset, INSTRUCTION.offset);
    bytes.writeInt32LE(value, INSTRUCTION.value);
    this.instructions.push(bytes);
    return this;
  }
}

// Loads eBPF programs, and reads and writes their array maps. Nothing is pinned: a program lives as long as its filter.
import { closeSync } from 'node:fs';
import { errorCode, Refusal } from '../net/refusal.ts';
import { pinned, setPointer, systemCall } from './libc.ts';

const syscall = systemCall('long syscall(long number, long command, void *attributes, long size)');
const BPF = process.arch === 'arm64' ? 280 : 321;
const COMMAND = {
  makeMap: 0,
  load: 5,
  run: 10,
  openProgram: 13,
  openMap: 14,
  describe: 15,
  readAll: 24,
  writeAll: 26,
} as const;
const [ARRAY, CLASSIFIER] = [2, 3];
const ATTRIBUTES_BYTES = 128;
const INSTRUCTION_BYTES = 8;
const LOG_BYTES = 1 << 16;
/** struct bpf_prog_info and bpf_map_info */
const INFO = { mapCount: 52, mapIds: 56, programSize: 64, valueBytes: 12, entries: 16, mapSize: 24 } as const;
const MOST_MAPS = 4;

/** A command's fields by their offsets: numbers of 32 bits, and buffers to point at, which the kernel may fill. */
export function bpf(command: keyof typeof COMMAND, fields: Readonly<Record<number, number | Buffer>>): number {
  const attributes = Buffer.alloc(ATTRIBUTES_BYTES);
  const copies = Object.entries(fields).flatMap(([at, value]) => {
    if (typeof value === 'number') {
      attributes.writeUInt32LE(value, Number(at));
      return [];
    }
    const { bytes, address } = pinned(value.length);
    value.copy(bytes);
    setPointer(attributes, Number(at), address);
    return [{ bytes, value }];
  });
  try {
    return syscall(BPF, COMMAND[command], attributes, ATTRIBUTES_BYTES);
  } finally {
    for (const { bytes, value } of copies) bytes.copy(value);
  }
}

/** Closes the descriptors that `use` passes through `own`. */
export function withDescriptors<T>(use: (own: (fd: number) => number) => T): T {
  const open: number[] = [];
  try {
    return use((fd) => (open.push(fd), fd));
  } finally {
    for (const fd of open) closeSync(fd);
  }
}

export const makeArray = (valueBytes: number, entries: number): number =>
  bpf('makeMap', { 0: ARRAY, 4: 4, 8: valueBytes, 12: entries });

export function writeEntries(map: number, numbers: readonly number[], values: Buffer): void {
  if (numbers.length > 0)
    bpf('writeAll', { 16: Buffer.from(Uint32Array.from(numbers).buffer), 24: values, 32: numbers.length, 36: map });
}

export interface ArrayMap {
  readonly fd: number;
  readonly valueBytes: number;
  readonly entries: number;
}

export function readEntries({ fd, valueBytes, entries }: ArrayMap): Buffer {
  const values = Buffer.alloc(valueBytes * entries);
  try {
    bpf('readAll', { 8: Buffer.alloc(8), 16: Buffer.alloc(4 * entries), 24: values, 32: entries, 36: fd });
  } catch (error) {
    // It has come to the end.
    if (errorCode(error) !== 'ENOENT') throw error;
  }
  return values;
}

export function loadProgram(code: Buffer): number {
  const fields = { 0: CLASSIFIER, 4: code.length / INSTRUCTION_BYTES, 8: code, 16: Buffer.from('Dual MIT/GPL\0') };
  try {
    return bpf('load', fields);
  } catch (error) {
    if (errorCode(error) === 'EPERM') throw error;
    const log = Buffer.alloc(LOG_BYTES);
    try {
      return bpf('load', { ...fields, 24: 1, 28: LOG_BYTES, 32: log });
    } catch {
      const reason = log.toString().split('\0')[0]?.trim().split('\n').at(-2);
      throw new Refusal(`the kernel refused Weir's eBPF filter: ${reason ?? String(errorCode(error))}`);
    }
  }
}

/** The maps of a program that is in the kernel. */
export function mapsOf(programId: number, own: (fd: number) => number): ArrayMap[] {
  const [ids, info] = [pinned(4 * MOST_MAPS), Buffer.alloc(INFO.programSize)];
  info.writeUInt32LE(MOST_MAPS, INFO.mapCount);
  setPointer(info, INFO.mapIds, ids.address);
  bpf('describe', { 0: own(bpf('openProgram', { 0: programId })), 4: info.length, 8: info });
  return Array.from({ length: Math.min(MOST_MAPS, info.readUInt32LE(INFO.mapCount)) }, (_, at) => {
    const [fd, about] = [own(bpf('openMap', { 0: ids.bytes.readUInt32LE(4 * at) })), Buffer.alloc(INFO.mapSize)];
    bpf('describe', { 0: fd, 4: about.length, 8: about });
    return { fd, valueBytes: about.readUInt32LE(INFO.valueBytes), entries: about.readUInt32LE(INFO.entries) };
  });
}

/** A user namespace's root may not load a classifier, however small. */
export function canLoadPrograms(): boolean {
  const returnZero = Buffer.from('b7000000000000009500000000000000', 'hex');
  try {
    closeSync(loadProgram(returnZero));
    return true;
  } catch {
    return false;
  }
}

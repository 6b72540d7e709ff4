// Puts an eBPF filter on a tree, and reads its cells. A new filter takes over the cells of the one before it.
import { CELL, FILTER_PREFERENCE, STEP_BYTES, type Count, type Loading, type Program } from '../compiler/plan.ts';
import { errorCode, Refusal } from '../net/refusal.ts';
import { loadProgram, makeArray, mapsOf, readEntries, withDescriptors, writeEntries, type ArrayMap } from './bpf.ts';
import { readLinks } from './links.ts';
import { numberAttribute, textAttribute } from './netlink.ts';
import { addFilter, listTc } from './tc-objects.ts';

const BPF_FILTER = { class: 3, fd: 6, name: 7, flags: 8, id: 11 } as const;
const DIRECT_ACTION = 1;
const LEAST_CELLS = 128;

type Own = (fd: number) => number;
const upTo = (count: number): number[] => Array.from({ length: count }, (_, at) => at);

/** The newest filter is listed first. */
function cellsOn(index: number, major: number, own: Own): ArrayMap | undefined {
  const [id] = listTc('filters', { index, parent: major * 2 ** 16 }, ({ preference, options }) =>
    preference === FILTER_PREFERENCE.programs ? options?.attribute(BPF_FILTER.id)?.u32() : undefined,
  );
  return id === undefined ? undefined : mapsOf(id, own).find(({ valueBytes }) => valueBytes === CELL.size);
}

/** Returns a map in which each cell of `owners` is that owner's. A map cannot grow, so it may be a copy. */
function prepareCells(owners: Program['owners'], earlier: ArrayMap | undefined, own: Own): number {
  const needed = [...owners.keys()].reduce((a, b) => Math.max(a, b), 0) + 1;
  const isKept = earlier !== undefined && earlier.entries >= needed;
  const map = isKept ? earlier.fd : own(makeArray(CELL.size, Math.max(LEAST_CELLS, 2 * needed)));
  const had = earlier ? readEntries(earlier) : Buffer.alloc(0);
  if (!isKept) writeEntries(map, upTo(had.length / CELL.size), had);
  const isOwned = (number: number, owner: bigint): boolean =>
    number * CELL.size < had.length && had.readBigUInt64LE(number * CELL.size + CELL.owner) === owner;
  const fresh = [...owners].filter(([number, owner]) => !isOwned(number, owner));
  const values = Buffer.alloc(fresh.length * CELL.size);
  fresh.forEach(([, owner], at) => values.writeBigUInt64LE(owner, at * CELL.size + CELL.owner));
  writeEntries(
    map,
    fresh.map(([number]) => number),
    values,
  );
  return map;
}

/** Returns the program's descriptor. */
export function loadFilter({ code, mapsAt, steps, owners }: Program, earlier: ArrayMap | undefined, own: Own): number {
  const maps = {
    steps: own(makeArray(STEP_BYTES, steps.length / STEP_BYTES)),
    cells: prepareCells(owners, earlier, own),
  };
  writeEntries(maps.steps, upTo(steps.length / STEP_BYTES), steps);
  const linked = Buffer.from(code);
  for (const name of ['steps', 'cells'] as const) for (const at of mapsAt[name]) linked.writeUInt32LE(maps[name], at);
  return own(loadProgram(linked));
}

export function attachFilter({ device, major, handle, filter }: Loading): void {
  const index = readLinks().find(({ name }) => name === device)?.index;
  if (index === undefined) throw new Refusal(`the interface ${device} has gone`);
  withDescriptors((own) => {
    const options = [
      numberAttribute(BPF_FILTER.fd, loadFilter(filter, cellsOn(index, major, own), own)),
      numberAttribute(BPF_FILTER.class, major * 2 ** 16),
      numberAttribute(BPF_FILTER.flags, DIRECT_ACTION),
      textAttribute(BPF_FILTER.name, 'weir'),
    ];
    addFilter(
      { index, handle, parent: major * 2 ** 16, preference: FILTER_PREFERENCE.programs, kind: 'bpf' },
      Buffer.concat(options),
    );
  });
}

/** One reading of a tree's cells, as counters. */
export function readCells(index: number, major: number): (number: number) => Count | undefined {
  const cells = withDescriptors((own) => {
    try {
      const map = cellsOn(index, major, own);
      return map && readEntries(map);
    } catch (error) {
      // Someone has just deleted the filter.
      if (errorCode(error) === 'ENOENT') return undefined;
      throw error;
    }
  });
  return (number) => {
    if (cells === undefined || number * CELL.size >= cells.length) return undefined;
    const read = (at: number): number => Number(cells.readBigUInt64LE(number * CELL.size + at));
    return { packets: read(CELL.packets), bytes: read(CELL.bytes) };
  };
}

// Short ways to write class trees and to read their counters.
import assert from 'node:assert/strict';
import { until, type ClassRow, type Gateway } from './gateway.ts';

export type ClassEntry = Record<string, unknown>;

/** A configuration with these classes on wan0. */
export const onWan = (classes: ClassEntry[], more = {}) => ({ version: 1, cbq: { wan0: { classes, ...more } } });

/** A root named `root`, and children of it unless they name another parent. */
export const tree = (direction: string, rate: string | number, ...children: ClassEntry[]): ClassEntry[] => [
  { name: 'root', parent: direction, rate },
  ...children.map((child) => ({ parent: 'root', ...child })),
];

export const upload = (rate: string | number, ...children: ClassEntry[]) => onWan(tree('output', rate, ...children));

export const toPort = (port: number) => ({ 'dst-port': port });

export const seen = (row: ClassRow) => row.packets + row.droppedPackets;

/** Runs `action`, waits until the classes have seen as many packets as `expected` says, and compares them by name. */
export async function assertCounted(gw: Gateway, action: () => Promise<unknown>, expected: Record<string, number>) {
  const read = async () => new Map((await gw.classes()).map((row) => [row.name, seen(row)]));
  const before = await read();
  await action();
  const total = (counts: Record<string, number>) => Object.values(counts).reduce((sum, count) => sum + count, 0);
  let counted: Record<string, number> = {};
  await until(async () => {
    const grown = [...(await read())].map(([name, count]) => [name, count - (before.get(name) ?? 0)] as const);
    counted = Object.fromEntries(grown.filter(([, count]) => count !== 0));
    return total(counted) >= total(expected);
  }).catch(() => undefined);
  assert.deepEqual(counted, expected);
}

/** The address of the class `hostN`. */
export const hostAddress = (number: number) => `10.${number >> 16}.${(number >> 8) & 255}.${number & 255}`;

/** Classes named host0, host1 and so on, each for one source address. */
export const perHost = (count: number, rate: string | number, first = 0): ClassEntry[] =>
  Array.from({ length: count }, (_, at) => ({
    name: `host${first + at}`,
    rate,
    match: { src: hostAddress(first + at) },
  }));

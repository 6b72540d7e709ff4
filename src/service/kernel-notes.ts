// What a restarted service needs to recognise its classes in the kernel and to go on counting. Losing it costs one
// rebuild of the trees, and it means nothing after a reboot.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Identifiers } from '../compiler/identifiers.ts';
import type { SavedAccounts } from '../monitor/classes/ledger.ts';
import { bootId, replaceFile } from '../kernel/files.ts';

const FORMAT = 1;

export interface KernelNotes {
  readonly identifiers: Identifiers;
  readonly accounts: SavedAccounts;
}

interface Stored {
  readonly format: number;
  readonly boot: string;
  readonly trees: [
    key: string,
    slot: number,
    [name: string, leaf: number, inner: number, parent: number, sort: string][],
  ][];
  readonly accounts: SavedAccounts;
}

const pathIn = (stateDir: string): string => join(stateDir, 'kernel.json');

export function readKernelNotes(stateDir: string): KernelNotes {
  try {
    const { format, boot, trees, accounts } = JSON.parse(readFileSync(pathIn(stateDir), 'utf8')) as Stored;
    const identifiers: Identifiers = new Map(
      trees.map(([key, slot, rows]) => [
        key,
        {
          slot,
          classes: new Map(rows.map(([name, leaf, inner, parent, sort]) => [name, { leaf, inner, parent, sort }])),
        },
      ]),
    );
    if (format === FORMAT) return { identifiers, accounts: boot === bootId() ? accounts : [] };
  } catch {
    // Missing or damaged notes are as good as none.
  }
  return { identifiers: new Map(), accounts: [] };
}

export function writeKernelNotes(stateDir: string, { identifiers, accounts }: KernelNotes): void {
  const trees = [...identifiers].map(([key, { slot, classes }]): Stored['trees'][number] => [
    key,
    slot,
    [...classes].map(([name, { leaf, inner, parent, sort }]) => [name, leaf, inner, parent, sort]),
  ]);
  const stored: Stored = { format: FORMAT, boot: bootId(), trees, accounts };
  replaceFile(pathIn(stateDir), JSON.stringify(stored));
}

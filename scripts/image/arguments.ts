// What `npm run image` and `npm run vm` both take.
import { InvalidArgumentError } from 'commander';
import { resolve } from 'node:path';
import type { Board } from '../../images/board.ts';
import { BOARDS } from '../../images/boards.ts';

export const BOARD_NAMES = BOARDS.map(({ name }) => name).join(' or ');

export function parseBoard(text: string): Board {
  const typed = text.toLowerCase().replace('_', '-');
  const board = BOARDS.find((it) => [it.name, it.debian, it.triplet.split('-')[0]].includes(typed));
  if (!board) throw new InvalidArgumentError(`Choose ${BOARD_NAMES}.`);
  return board;
}

/** npm moves to the package's folder, and notes where the user stood. */
export const usersPath = (path: string): string => resolve(process.env.INIT_CWD ?? '.', path);

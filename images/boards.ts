import { arm64 } from './arm64.ts';
import type { Board } from './board.ts';
import { x86 } from './x86-64.ts';

export const BOARDS: readonly Board[] = [x86, arm64];

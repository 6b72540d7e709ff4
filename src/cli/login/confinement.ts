// A login that is not an admin's has no files. Writing one could fill the flash, or lead to a system shell.
import { Refusal } from '../../net/refusal.ts';

/** In the environment, because each bundle has its own copy of this module. */
const VARIABLE = 'WEIR_CONFINED';

export function confine(): void {
  process.env[VARIABLE] = '1';
}

export const isConfined = (): boolean => process.env[VARIABLE] !== undefined;

export function checkMayUseFiles(): void {
  if (!isConfined()) return;
  throw new Refusal("an operator may not use the gateway's files", 'redirect the input or output of ssh');
}

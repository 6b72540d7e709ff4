// Which slot boots: a GRUB environment block of one sector, which a disk writes whole or not at all.
import { BOOT_STATE, SLOTS, type Slot } from './layout.ts';
import { readRegion, writeSector } from './regions.ts';

const SIGNATURE = '# GRUB Environment Block\n';

export interface BootState {
  readonly slot: Slot;
  /** Boots once in place of `slot`. GRUB empties it first. */
  readonly try?: Slot;
}

/** A damaged block means slot a, as it does to GRUB's script. */
export function readBootState(disk: string): BootState {
  const block = readRegion(disk, BOOT_STATE).toString('latin1');
  const named = (name: keyof BootState): Slot | undefined =>
    SLOTS.find((slot) => block.startsWith(SIGNATURE) && block.includes(`\n${name}=${slot}\n`));
  const [slot = 'a', once] = [named('slot'), named('try')];
  return once === undefined ? { slot } : { slot, try: once };
}

export function writeBootState(disk: string, state: BootState): void {
  const block = `${SIGNATURE}slot=${state.slot}\ntry=${state.try ?? ''}\n`.padEnd(BOOT_STATE.bytes, '#');
  writeSector(disk, BOOT_STATE.offset, Buffer.from(block, 'latin1'));
}

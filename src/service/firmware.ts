import { existsSync } from 'node:fs';

/** Only the firmware's image has this file. */
export const FIRMWARE_MARKER = '/etc/weir-firmware';

/** Whether the machine is Weir's own, so that its name, time zone and clock are Weir's to set. */
export function isFirmware(): boolean {
  return existsSync(FIRMWARE_MARKER);
}

// The firmware's small jobs at start-up.
import { isFirmware } from '../../firmware/places.ts';
import { Refusal } from '../../net/refusal.ts';

export { formatData } from '../../firmware/data-partition.ts';
export { namePorts } from '../../firmware/ports.ts';

export function mustBeInit(): void {
  if (!isFirmware() || process.getuid?.() !== 0) throw new Refusal("only the firmware's init runs this");
}

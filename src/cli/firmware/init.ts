// The firmware's small jobs at start-up.
export { formatData } from '../../firmware/data-partition.ts';
export { namePorts } from '../../firmware/ports.ts';

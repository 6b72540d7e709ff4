import { printable } from '../../net/text.ts';
import type { LeaseReport } from '../../service/protocol.ts';
import { table } from '../table.ts';
import { duration } from './amounts.ts';

export function drawLeases(leases: readonly LeaseReport[], now = Date.now()): string[] {
  if (leases.length === 0) return ['There are no leases.'];
  return table(
    ['Address', 'MAC address', 'Name', 'Interface', 'Ends in', 'Kind'].map((title) => ({ title })),
    leases.map((it) => [
      it.address,
      it.mac,
      printable(it.name ?? '-'),
      it.interface ?? '-',
      it.expires === null ? 'never' : duration(Math.max(0, Math.round((Date.parse(it.expires) - now) / 1000))),
      it.reserved ? 'reserved' : 'dynamic',
    ]),
  );
}

import { grouped } from '../../net/text.ts';
import type { FragmentCounts } from '../../service/watching/protocol.ts';
import { table } from '../table.ts';
import { brief } from './amounts.ts';

export function drawFragments({ interfaces, ...all }: FragmentCounts): string[] {
  if (interfaces.length === 0) return ['No interface has the key "fragments", so none are counted.'];
  const counts = ['Max size', 'Fragments', 'Bytes', 'Dropped', 'Bytes'].map((title) => ({
    title,
    align: 'right' as const,
  }));
  const rows = interfaces.map((it) => [
    ...[it.interface, it.action, String(it.maxSize)],
    ...[it.packets, it.bytes, it.filteredPackets, it.filteredBytes].map(brief),
  ]);
  const datagrams = [
    '',
    `Unfinished datagrams: ${grouped(all.outstanding)} now, ${grouped(all.mostOutstanding)} at most, ${grouped(all.refused)} refused`,
    `Timed out: ${grouped(all.agedInactive)} unfinished, ${grouped(all.agedAfterLast)} after their last fragment`,
  ];
  return [
    ...table([{ title: 'Interface' }, { title: 'Action' }, ...counts], rows),
    ...(interfaces.some(({ action }) => action === 'classify') ? datagrams : []),
  ];
}

import type { DomainReport } from '../../service/watching/protocol.ts';
import { table } from '../table.ts';
import { duration } from './amounts.ts';

export function drawDomains(domains: readonly DomainReport[]): string[] {
  if (domains.length === 0) return ['No match names a domain.'];
  const rows = domains.flatMap(({ domain, trouble, addresses }) => {
    const found = addresses.map(({ address, ttlSeconds, source, name }) => [
      address,
      duration(ttlSeconds),
      source === 'resolved' || name === domain ? source : `heard for ${name}`,
    ]);
    const notes = trouble !== null || found.length === 0 ? [['-', '', trouble ?? 'no answer yet']] : [];
    return [...found, ...notes].map((row, at) => [at === 0 ? domain : '', ...row]);
  });
  return table(
    [{ title: 'Domain' }, { title: 'Address' }, { title: 'TTL', align: 'right' }, { title: 'Source' }],
    rows,
  );
}

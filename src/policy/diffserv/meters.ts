// A meter's buckets, and what can be wrong with them.
import { formatRate } from '../../net/rate.ts';
import { grouped } from '../../net/text.ts';
import type { Meter } from '../../pipeline/model.ts';
import type { Problems } from '../problems.ts';
import { titleOf, type NodeOf } from './graph.ts';

const OWN_KEYS = {
  'token-bucket': [],
  srtcm: ['excess-burst', 'violate'],
  trtcm: ['peak-rate', 'peak-burst', 'violate'],
} as const;

export function checkMeter(node: NodeOf<'meters'>, mtu: number, problems: Problems): void {
  const [{ entry, path }, title] = [node, titleOf(node)];
  const { type = 'token-bucket', rate, 'peak-rate': peakRate = rate } = entry;
  const own: readonly string[] = OWN_KEYS[type];
  for (const key of ['excess-burst', 'peak-rate', 'peak-burst', 'violate'] as const) {
    if (own.includes(key) && entry[key] === undefined)
      problems.error(path, `${title} is of the type ${type}, and lacks ${key}`, 'add it');
    if (!own.includes(key) && entry[key] !== undefined)
      problems.errorInKey(
        [...path, key],
        `${title} is of the type ${type}, which has no ${key}`,
        'remove it, or change the type',
      );
  }
  if (rate === 0) problems.error([...path, 'rate'], `${title} has a rate of 0`, 'lead its packets straight to drop');
  if (peakRate < rate)
    problems.error(
      [...path, 'peak-rate'],
      `the peak-rate of ${title} is below its rate, ${formatRate(rate)}`,
      'raise it',
    );
  for (const key of ['burst', 'excess-burst', 'peak-burst'] as const) {
    const bytes = entry[key] ?? mtu;
    // RFC 2697 lets one of its two buckets be empty.
    const mayBeEmpty = type === 'srtcm' && entry.burst + (entry['excess-burst'] ?? 0) > 0;
    if (bytes >= mtu || (bytes === 0 && mayBeEmpty)) continue;
    problems.error(
      [...path, key],
      `the ${key} of ${title}, ${grouped(bytes)} bytes, is below the MTU of ${grouped(mtu)}`,
      'raise it, so that a full packet fits',
    );
  }
}

export function bucketsOf({ entry }: NodeOf<'meters'>): Omit<Meter, 'branches'> {
  const { name, type = 'token-bucket', rate, burst } = entry;
  return {
    kind: 'meter',
    name,
    type,
    isColourAware: entry['colour-aware'] ?? false,
    committed: { rate, burstBytes: burst },
    second: { rate: entry['peak-rate'] ?? rate, burstBytes: entry['peak-burst'] ?? entry['excess-burst'] ?? 0 },
  };
}

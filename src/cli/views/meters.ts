import { formatRate } from '../../net/rate.ts';
import { grouped } from '../../net/text.ts';
import { policyKey } from '../../pipeline/model.ts';
import type { MeterReport } from '../../service/protocol.ts';
import { table } from '../table.ts';
import { brief } from './amounts.ts';

const NUMBERS = ['Rate', 'Burst', 'Conforming', 'Exceeding', 'Violating'].map((title) => ({
  title,
  align: 'right' as const,
}));

export function drawMeters(meters: readonly MeterReport[]): string[] {
  if (meters.length === 0) return ['There are no meters.'];
  return table(
    [{ title: 'Policy' }, { title: 'Meter' }, { title: 'Type' }, ...NUMBERS],
    meters.map((it) => [
      ...[policyKey(it), it.name, it.type + (it.colourAware ? ', aware' : '')],
      [it.rate, it.peakRate ?? []].flat().map(formatRate).join(' to '),
      [it.burst, it.excessBurst ?? it.peakBurst ?? []].flat().map(grouped).join(' and '),
      ...[
        brief(it.conformingPackets),
        brief(it.exceedingPackets),
        it.type === 'token-bucket' ? '-' : brief(it.violatingPackets),
      ],
    ]),
  );
}

// The keys of a class that stand for CBQ's tuning parameters, and for its 802.1p index.
import type * as z from 'zod';
import { parseMicroseconds, spellMicroseconds } from '../../net/duration.ts';
import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import type { Tuning } from '../../pipeline/model.ts';
import { scalar, whole } from '../values.ts';

export const MAX_TUNING_MICROSECONDS = 10e6;
export const USUAL_ELASTICITY = 100;

export function shortTime(least: number, most: number): z.ZodType<string> {
  const hint = `a time from ${spellMicroseconds(least)} to ${spellMicroseconds(most)}`;
  return scalar({ hint, json: { type: 'string' } }, (written) => {
    const time = parseMicroseconds(written);
    if (time >= least && time <= most) return spellMicroseconds(time);
    throw new Refusal(`${quote(written)} is out of range`, `give ${hint}`);
  });
}

export const tuningKeys = {
  'max-idle': shortTime(1, MAX_TUNING_MICROSECONDS).optional().meta({
    description: 'How much of its unused rate the class may save up, and send at once',
    byDefault: '4ms, or a frame',
  }),
  'off-time': shortTime(1, MAX_TUNING_MICROSECONDS)
    .optional()
    .meta({ description: 'How far a burst may run ahead of its ceiling', byDefault: '4ms, or a frame' }),
  'min-idle': shortTime(-MAX_TUNING_MICROSECONDS, -1)
    .optional()
    .describe('Lowers its share of spare bandwidth: -100ms to a half, -300ms to a quarter'),
  'queue-elasticity': whole('queue elasticity', 0, 1000)
    .optional()
    .meta({ description: "Its queue's length, in percent of the usual", byDefault: String(USUAL_ELASTICITY) }),
  'vlan-priority': whole('VLAN priority', 0, 7)
    .optional()
    .describe('The 802.1p priority of the tagged frames that end in this output class'),
};

type Written = { readonly [Key in keyof typeof tuningKeys]?: z.output<(typeof tuningKeys)[Key]> };

const timeOf = (written: string | undefined): number | undefined =>
  written === undefined ? undefined : parseMicroseconds(written);

export function tuningOf(entry: Written): Tuning | undefined {
  const {
    'max-idle': maxIdle,
    'off-time': offTime,
    'min-idle': minIdle,
    'queue-elasticity': percent,
    'vlan-priority': vlanPriority,
  } = entry;
  if ((maxIdle ?? offTime ?? minIdle ?? percent ?? vlanPriority) === undefined) return undefined;
  const halvingMicroseconds = 100_000;
  return {
    rateBurstUs: timeOf(maxIdle),
    ceilingBurstUs: timeOf(offTime),
    shareFactor: 1 / (1 - (timeOf(minIdle) ?? 0) / halvingMicroseconds),
    queueFactor: (percent ?? USUAL_ELASTICITY) / USUAL_ELASTICITY,
    vlanPriority,
  };
}

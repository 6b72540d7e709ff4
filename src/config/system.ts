import * as z from 'zod';
import { parseZoneName } from '../net/time-zone.ts';
import { scalar } from '../policy/values.ts';

const timeZone = scalar(
  { hint: 'an IANA time zone', json: { type: 'string', examples: ['UTC', 'Europe/Berlin', 'America/New_York'] } },
  parseZoneName,
);

export const systemSchema = z.strictObject({
  'time-zone': timeZone
    .optional()
    .meta({ description: 'Whose wall clock schedules follow', byDefault: "the machine's" }),
});

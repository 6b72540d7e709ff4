import type { Calls } from '../../service/protocol.ts';
import { table } from '../table.ts';

export function drawSchedules({ timeZone, schedules }: Calls['schedules'][1]): string[] {
  if (schedules.length === 0) return ['There are no schedules.'];
  // Swedish writes dates as ISO 8601 does.
  const local = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  return table(
    ['Schedule', 'State', `Until (${timeZone})`, 'Description'].map((title) => ({ title })),
    schedules.map(({ name, active, nextChange, description }) => [
      name,
      active ? 'active' : 'inactive',
      nextChange === null ? 'for ever' : local.format(new Date(nextChange)),
      description ?? '',
    ]),
  );
}

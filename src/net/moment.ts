import { Refusal } from './refusal.ts';
import { quote } from './text.ts';
import { momentOf, type UnixSeconds, type Zone } from './time-zone.ts';
import { DATE, DAY, modulo, parseDate, parseDay, parseTimeOfDay, tidy, TIME, timeOfWeek, WEEK } from './wall-clock.ts';

const WITH_OFFSET = new RegExp(String.raw`^(${DATE}) ([\d:]+)(?:\.\d+)? ?(?:z|utc|([+-])(\d\d):?(\d\d))$`);
const LOCAL = new RegExp(`^(?:(${DATE})|([a-z]+))?(?:(?:^| )(${TIME}))?$`);

/** Reads a date, a day of the coming week, a time today, or one of the first two with a time; or ISO 8601. */
export function parseMoment(written: string, zone: Zone, now: UnixSeconds): UnixSeconds {
  const text = tidy(written);
  if (text === 'now') return now;
  const [, isoDate, isoTime = '', sign, hours = '00', minutes = '00'] = WITH_OFFSET.exec(text) ?? [];
  if (isoDate !== undefined) {
    return (
      parseDate(isoDate) + parseTimeOfDay(isoTime) - (sign === '-' ? -1 : 1) * parseTimeOfDay(`${hours}:${minutes}`)
    );
  }
  const [, date, weekday, time] = LOCAL.exec(text) ?? [];
  if ((date ?? weekday ?? time) === undefined) {
    throw new Refusal(`${quote(written)} is not a time`, 'write it like 23:00, "sat 23:00" or "2026-12-24 18:00"');
  }
  const wallNow = now + zone(now);
  const today = wallNow - modulo(wallNow, DAY);
  const ahead = weekday === undefined ? 0 : modulo(parseDay(weekday) * DAY - timeOfWeek(today), WEEK);
  const moment = momentOf(
    zone,
    (date === undefined ? today + ahead : parseDate(date)) + parseTimeOfDay(time ?? '0:00'),
  );
  if (moment !== undefined) return moment;
  throw new Refusal(`the clocks skip ${quote(written)} when they go forward`, 'choose another time');
}

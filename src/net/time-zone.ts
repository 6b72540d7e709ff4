// Between moments and wall clocks. Intl costs start-up time and memory, so nothing here touches it until it is called.
import { Refusal } from './refusal.ts';
import { closest, didYouMean, quote } from './text.ts';
import { DAY, HOUR, MINUTE, type WallSeconds } from './wall-clock.ts';

/** Seconds since 1970-01-01 00:00 UTC. */
export type UnixSeconds = number;

/** The seconds by which a zone's clocks are ahead of UTC at a moment. */
export type Zone = (time: UnixSeconds) => number;

/** Intl also takes abbreviations that IANA does not have, and reads BST as Bangladesh. */
const AMBIGUOUS = /^(?!gmt|uct|[cemw]et|[ehm]st)[a-z]{2}t$/i;

const formats = new Map<string, Intl.DateTimeFormat>();

function formatFor(timeZone: string): Intl.DateTimeFormat {
  const key = timeZone.toLowerCase();
  const format = formats.get(key) ?? new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  formats.set(key, format);
  return format;
}

function knownAs(name: string): string | undefined {
  if (!/^[a-z][\w/+-]*$/i.test(name) || AMBIGUOUS.test(name)) return undefined;
  try {
    return formatFor(name).resolvedOptions().timeZone;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function adviseOnZone(name: string): string {
  const zones = Intl.supportedValuesOf('timeZone');
  const cityOf = (zone: string): string => zone.slice(zone.lastIndexOf('/') + 1);
  const city = closest(cityOf(name), zones.map(cityOf));
  const byCity = zones.find((zone) => cityOf(zone) === city);
  if (byCity !== undefined) return `did you mean ${quote(byCity)}?`;
  return didYouMean(name, ['UTC', ...zones]) ?? 'use an IANA name, such as Europe/Berlin or UTC';
}

/** Puts the letter case of an IANA name right. An alias is kept: Intl would turn Asia/Kolkata into Asia/Calcutta. */
export function parseZoneName(written: string): string {
  const name = written.trim().replaceAll(' ', '_');
  const known = knownAs(name);
  if (known === undefined) throw new Refusal(`${quote(written)} is not a time zone`, adviseOnZone(name));
  return known.toLowerCase() === name.toLowerCase() ? known : name;
}

export function machineZoneName(): string {
  // Intl gives no name when it cannot read the machine's setting.
  const name = new Intl.DateTimeFormat().resolvedOptions().timeZone as string | undefined;
  return name === undefined || name === 'Etc/Unknown' ? 'UTC' : name;
}

/** With no name, the machine's. */
export function zoneNamed(name: string | undefined): Zone {
  if (name === undefined) return (time) => Math.round(-new Date(time * 1000).getTimezoneOffset() * MINUTE);
  const format = formatFor(name);
  return (time) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(time * 1000)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds));
  };
}

/** The first moment at which the clocks show `wall`; none if they skip it. */
export function momentOf(zone: Zone, wall: WallSeconds): UnixSeconds | undefined {
  return [wall - zone(wall - DAY), wall - zone(wall + DAY)].find((time) => time + zone(time) === wall);
}

/** When the clocks are put forward or back, after `from` and up to `to`, which is at most a day later. */
export function shiftBetween(zone: Zone, from: UnixSeconds, to: UnixSeconds): UnixSeconds | undefined {
  const offset = zone(from);
  if (zone(to) === offset) return undefined;
  let [before, after] = [from, to];
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (zone(middle) === offset) before = middle;
    else after = middle;
  }
  return after;
}

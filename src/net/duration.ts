import { Refusal } from './refusal.ts';
import { quote } from './text.ts';

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^s(ec(ond)?s?)?$/i, 1],
  [/^m(in(ute)?s?)?$/i, 60],
  [/^h((ou)?rs?)?$/i, 3600],
  [/^d(ays?)?$/i, 86_400],
];

/** Reads `90s`, `5m` or `1 h` as seconds. A bare number is refused: it means minutes on some routers, seconds on others. */
export function parseDuration(written: string): number {
  const [, digits, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/i.exec(written.trim()) ?? [];
  const seconds = UNITS.find(([spelling]) => spelling.test(unit))?.[1];
  if (digits !== undefined && seconds !== undefined) return Number(digits) * seconds;
  const fix = digits !== undefined && unit === '' ? `write ${digits}s or ${digits}m` : 'write it like 60s, 5m or 1h';
  throw new Refusal(`${quote(written)} is not a length of time`, fix);
}

/** Reads `250us`, `20ms`, or what `parseDuration` does, with or without a minus. */
export function parseMicroseconds(written: string): number {
  const [, minus, text = ''] = /^(-?)(.*)$/s.exec(written.trim()) ?? [];
  const [, digits, unit] = /^(\d+(?:\.\d+)?)\s*(?:([uµμm])s(?:ec)?)?$/i.exec(text) ?? [];
  if (digits !== undefined && unit === undefined)
    throw new Refusal(`${quote(written)} has no unit`, `write ${digits}us, ${digits}ms or ${digits}s`);
  const time = unit === undefined ? parseDuration(text) * 1e6 : Number(digits) * (/m/i.test(unit) ? 1e3 : 1);
  return Math.round(minus ? -time : time);
}

export function spellSeconds(seconds: number): string {
  return seconds % 3600 === 0 ? `${seconds / 3600}h` : seconds % 60 === 0 ? `${seconds / 60}m` : `${seconds}s`;
}

export function spellMicroseconds(time: number): string {
  return time % 1e6 === 0 ? `${time / 1e6}s` : time % 1e3 === 0 ? `${time / 1e3}ms` : `${time}us`;
}

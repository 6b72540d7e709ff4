import { distance } from 'fastest-levenshtein';

/** Control characters, line separators, lone surrogates and the overrides that reorder text on a screen. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/gu;
const QUOTED_LENGTH = 80;

export function isPrintable(text: string): boolean {
  return text.search(UNPRINTABLE) < 0;
}

/** No-break and zero-width spaces come with text that is copied from a web page, and YAML takes them for letters. */
export function hasOddSpace(text: string): boolean {
  return /[\u00a0\u2000-\u200b\u202f\u2060\u3000\ufeff]/.test(text);
}

/** Spells out whatever a terminal or a log would act on. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A user's text as it appears inside a message. */
export function quote(text: string): string {
  return `"${printable(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}...` : text)}"`;
}

/** "1 class", "2,000 classes". */
export function count(number: number, singular: string, plural = `${singular}s`): string {
  return `${grouped(number)} ${number === 1 ? singular : plural}`;
}

/** A whole number with commas between thousands. Loading Intl for this would slow every command. */
export function grouped(number: number): string {
  return String(number).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** The candidate that `word` is most likely a misspelling of. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  if (word.length > QUOTED_LENGTH) return undefined;
  const typed = word.normalize('NFKC').toLowerCase();
  const sorted = (text: string): string => Array.from(text).sort().join('');
  let best: string | undefined;
  let bestDistance = Math.max(1, Math.floor(typed.length / 3)) + 1;
  for (const candidate of candidates) {
    const known = candidate.toLowerCase();
    if (Math.abs(known.length - typed.length) >= bestDistance) continue;
    let apart = distance(typed, known);
    // Two letters in the wrong order are one slip.
    if (apart === 2 && sorted(typed) === sorted(known)) apart = 1;
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best;
}

export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const guess = closest(word, candidates);
  return guess === undefined ? undefined : `did you mean ${quote(guess)}?`;
}

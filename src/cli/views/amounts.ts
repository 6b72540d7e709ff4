const PREFIXES = ['', 'k', 'M', 'G', 'T', 'P'];

/** A count in at most five columns: 9999, 12.3k, 456M. */
export function brief(count: number): string {
  if (count < 10_000) return String(count);
  const rounded = Number(count.toPrecision(3));
  const power = Math.min(PREFIXES.length - 1, Math.floor(Math.log10(rounded) / 3));
  return `${rounded / 1000 ** power}${PREFIXES[power] ?? ''}`;
}

/** "3 d 4 h", "5 min 6 s". */
export function duration(seconds: number): string {
  const parts = [
    [Math.floor(seconds / 86_400), 'd'],
    [Math.floor(seconds / 3600) % 24, 'h'],
    [Math.floor(seconds / 60) % 60, 'min'],
    [Math.floor(seconds) % 60, 's'],
  ] as const;
  const first = parts.findIndex(([amount]) => amount > 0);
  return first < 0
    ? '0 s'
    : parts
        .slice(first, first + 2)
        .filter(([amount]) => amount > 0)
        .flat()
        .join(' ');
}

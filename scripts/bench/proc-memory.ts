import { readFileSync } from 'node:fs';

/** Adds up lines such as `VmRSS:  4096 kB` of a file in /proc, in bytes. */
export function procBytes(file: string, ...keys: string[]): number {
  const text = readFileSync(file, 'utf8');
  return keys.reduce((sum, key) => {
    const kibibytes = new RegExp(`^${key}:\\s+(\\d+) kB$`, 'm').exec(text)?.[1];
    if (kibibytes === undefined) throw new Error(`${file} has no ${key}`);
    return sum + 1024 * Number(kibibytes);
  }, 0);
}

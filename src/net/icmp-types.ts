import { Refusal } from './refusal.ts';
import { didYouMean, quote } from './text.ts';

/** A kind of message, with its numbers in ICMP and in ICMPv6. */
export interface IcmpType {
  readonly name: string;
  readonly 4?: number;
  readonly 6?: number;
}

export const ICMP_TYPES: readonly IcmpType[] = [
  { name: 'echo-reply', 4: 0, 6: 129 },
  { name: 'dest-unreachable', 4: 3, 6: 1 },
  { name: 'source-quench', 4: 4 },
  { name: 'redirect', 4: 5, 6: 137 },
  { name: 'echo-request', 4: 8, 6: 128 },
  { name: 'ttl-exceeded', 4: 11, 6: 3 },
  { name: 'param-problem', 4: 12, 6: 4 },
  { name: 'time-request', 4: 13 },
  { name: 'time-reply', 4: 14 },
  { name: 'info-request', 4: 15 },
  { name: 'info-reply', 4: 16 },
  { name: 'mask-request', 4: 17 },
  { name: 'mask-reply', 4: 18 },
  { name: 'packet-too-big', 6: 2 },
];

const plain = (word: string): string => word.toLowerCase().replace(/[-_ ]/g, '');

/** Takes a name in any letter case, or the number that ICMP for IPv4 has for it. */
export function parseIcmpType(text: string): IcmpType {
  const found = ICMP_TYPES.find((it) => plain(it.name) === plain(text) || it[4]?.toString() === text);
  if (found) return found;
  const names = ICMP_TYPES.map(({ name }) => name);
  throw new Refusal(
    `${quote(text)} is not a known ICMP type`,
    didYouMean(text, names) ?? `use one of ${names.join(', ')}`,
  );
}

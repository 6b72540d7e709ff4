import { isIPv4, isIPv6 } from 'node:net';
import type { Range } from './ranges.ts';
import { Refusal } from './refusal.ts';
import { quote } from './text.ts';

/** Both families on one number line: IPv4 from zero, IPv6 from 2^128. One set can then hold addresses of both. */
export type Address = bigint;
export type Family = 4 | 6;

const IPV6_BASE = 1n << 128n;

export const FAMILIES: readonly Family[] = [4, 6];
export const ADDRESS_BITS = { 4: 32, 6: 128 } as const;
export const ALL_ADDRESSES: Readonly<Record<Family, Range>> = {
  4: { from: 0n, to: 0xffff_ffffn },
  6: { from: IPV6_BASE, to: 2n * IPV6_BASE - 1n },
};

export function familyOf(address: Address): Family {
  return address < IPV6_BASE ? 4 : 6;
}

function ipv4Number(text: string): number {
  return text.split('.').reduce((value, octet) => value * 256 + Number(octet), 0);
}

function ipv6Digits(groups: string): string {
  if (groups === '') return '';
  return groups
    .split(':')
    .map((group) => (group.includes('.') ? ipv4Number(group).toString(16).padStart(8, '0') : group.padStart(4, '0')))
    .join('');
}

export function parseAddress(text: string): Address {
  if (isIPv4(text)) return BigInt(ipv4Number(text));
  if (!isIPv6(text) || text.includes('%')) {
    const fix = /^[\d.]+$/.test(text) ? 'write four numbers from 0 to 255, without leading zeros' : undefined;
    throw new Refusal(`${quote(text)} is not an IPv4 or IPv6 address`, fix);
  }
  const [head = '', tail = ''] = text.split('::').map(ipv6Digits);
  return IPV6_BASE + BigInt(`0x${head}${tail.padStart(32 - head.length, '0')}`);
}

/** The usual short form, as in RFC 5952. */
export function formatAddress(address: Address): string {
  if (familyOf(address) === 4) {
    const value = Number(address);
    return `${value >>> 24}.${(value >>> 16) & 255}.${(value >>> 8) & 255}.${value & 255}`;
  }
  const digits = address.toString(16).slice(1);
  const groups = Array.from({ length: 8 }, (_, at) => parseInt(digits.slice(at * 4, at * 4 + 4), 16).toString(16));
  const text = `:${groups.join(':')}:`;
  const zeros = (text.match(/(:0){2,}(?=:)/g) ?? []).reduce((a, b) => (b.length > a.length ? b : a), '');
  return (zeros === '' ? text : text.replace(`${zeros}:`, '::')).replace(/^:(?!:)|(?<!:):$/g, '');
}

/** Reads an address, a prefix or an `a-b` range. */
export function parseAddressRange(text: string): Range {
  const dash = text.indexOf('-');
  if (dash >= 0) {
    const [from, to] = [parseAddress(text.slice(0, dash).trim()), parseAddress(text.slice(dash + 1).trim())];
    if (familyOf(from) !== familyOf(to))
      throw new Refusal(`the range ${quote(text)} mixes IPv4 and IPv6`, 'list one range for each family');
    if (from > to) throw new Refusal(`the range ${quote(text)} runs backwards`, 'put the lower address first');
    return { from, to };
  }
  const slash = text.indexOf('/');
  const address = parseAddress(slash < 0 ? text : text.slice(0, slash));
  if (slash < 0) return { from: address, to: address };
  const bits = ADDRESS_BITS[familyOf(address)];
  const length = text.slice(slash + 1);
  if (!/^\d{1,3}$/.test(length) || Number(length) > bits) {
    throw new Refusal(`${quote(text)} has a bad prefix length`, `use a number from 0 to ${bits}`);
  }
  const hosts = (1n << BigInt(bits - Number(length))) - 1n;
  if ((address & hosts) !== 0n) {
    throw new Refusal(
      `${quote(text)} has bits set past its prefix`,
      `write ${formatAddress(address & ~hosts)}/${length} for the network or ${formatAddress(address)} for the host`,
    );
  }
  return { from: address, to: address | hosts };
}

/** How many low bits a range leaves free, if it is a prefix. */
export function hostBits({ from, to }: Range): number | undefined {
  const hosts = to - from;
  if (hosts === 0n) return 0;
  return (hosts & (hosts + 1n)) === 0n && (from & hosts) === 0n ? hosts.toString(2).length : undefined;
}

export function formatAddressRange(range: Range): string {
  const free = hostBits(range);
  const first = formatAddress(range.from);
  if (free === undefined) return `${first}-${formatAddress(range.to)}`;
  return free === 0 ? first : `${first}/${ADDRESS_BITS[familyOf(range.from)] - free}`;
}

import { ADDRESS_BITS, familyOf, formatAddress, parseAddress, parseAddressRange, type Address } from './address.ts';
import type { Range } from './ranges.ts';
import { Refusal } from './refusal.ts';
import { quote } from './text.ts';

export const LINK_LOCAL = parseAddressRange('fe80::/10');

/** An interface's address with the length of its subnet's prefix. */
export interface Cidr {
  readonly address: Address;
  readonly length: number;
}

export function parseCidr(text: string): Cidr {
  const [written = '', length, ...rest] = text.split('/');
  const address = parseAddress(written);
  const family = familyOf(address);
  if (length === undefined) {
    throw new Refusal(`${quote(text)} has no prefix length`, `write it like ${text}/${family === 4 ? 24 : 64}`);
  }
  if (rest.length > 0 || !/^\d{1,3}$/.test(length) || Number(length) < 1 || Number(length) > ADDRESS_BITS[family]) {
    throw new Refusal(`${quote(text)} has a bad prefix length`, `use a number from 1 to ${ADDRESS_BITS[family]}`);
  }
  return { address, length: Number(length) };
}

export const formatCidr = ({ address, length }: Cidr): string => `${formatAddress(address)}/${length}`;

export function subnetOf({ address, length }: Cidr): Range {
  const hosts = (1n << BigInt(ADDRESS_BITS[familyOf(address)] - length)) - 1n;
  return { from: address & ~hosts, to: address | hosts };
}

export const holds = ({ from, to }: Range, address: Address): boolean => from <= address && address <= to;

export const inSubnet = (cidr: Cidr, address: Address): boolean => holds(subnetOf(cidr), address);

/** The addresses of a subnet that a host may have: in IPv4, not the first or the last, unless there are no others. */
export function hostsOf(cidr: Cidr): Range {
  const { from, to } = subnetOf(cidr);
  return familyOf(from) === 4 && to - from > 1n ? { from: from + 1n, to: to - 1n } : { from, to };
}

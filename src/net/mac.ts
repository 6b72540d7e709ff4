// MAC addresses. In a match they stand on the number line of addresses, after IPv6, until a host is known by them.
import type { Address } from './address.ts';
import type { Range } from './ranges.ts';
import { Refusal } from './refusal.ts';
import { quote } from './text.ts';

const MAC_BASE = 1n << 130n;
export const ALL_MACS: Range = { from: MAC_BASE, to: MAC_BASE + (1n << 48n) - 1n };

/** With colons, with dashes, or in Cisco's three groups. */
export function looksLikeMac(text: string): boolean {
  return /^([\da-f]{2}:){5}[\da-f]{2}$|^([\da-f]{2}-){5}[\da-f]{2}$|^([\da-f]{4}\.){2}[\da-f]{4}$/i.test(text);
}

export function parseMac(text: string): Address {
  if (!looksLikeMac(text)) throw new Refusal(`${quote(text)} is not a MAC address`, 'write it like 02:00:5e:10:00:01');
  return MAC_BASE + BigInt(`0x${text.replace(/[:.-]/g, '')}`);
}

/** In lower case with colons, as the kernel's tools write it. */
export function formatMac(mac: Address): string {
  return (mac - MAC_BASE).toString(16).padStart(12, '0').replace(/..\B/g, '$&:');
}

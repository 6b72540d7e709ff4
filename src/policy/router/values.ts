// The single values of the router's sections. Each is kept as text, in its usual spelling.
import { formatAddress, parseAddress, parseAddressRange, type Address } from '../../net/address.ts';
import { formatMac, parseMac } from '../../net/mac.ts';
import { union } from '../../net/ranges.ts';
import { Refusal } from '../../net/refusal.ts';
import { isPrintable, quote } from '../../net/text.ts';
import { scalar } from '../values.ts';
import type * as z from 'zod';

/** A value that `check` reads, and returns in its usual spelling. */
export function spelledAs(
  hint: string,
  examples: readonly string[],
  check: (text: string) => string,
): z.ZodType<string> {
  return scalar({ hint, json: { type: ['string', 'number'], examples } }, (written) => check(written.trim()));
}

/** Unspecified, loopback and multicast addresses, and IPv4's reserved ones. */
export const NOT_FOR_HOSTS = union(
  ['0.0.0.0/8', '127.0.0.0/8', '224.0.0.0/3', '::/127', 'ff00::/8'].map(parseAddressRange),
);

export function checkForHost(address: Address): Address {
  if (!NOT_FOR_HOSTS.some(({ from, to }) => from <= address && address <= to)) return address;
  throw new Refusal(`${formatAddress(address)} is not an address that a host on a network can have`);
}

export const hostAddress = spelledAs('an address', ['192.168.1.10'], (text) =>
  formatAddress(checkForHost(parseAddress(text))),
);

export const mac = spelledAs('a MAC address', ['02:00:5e:10:00:01'], (text) => formatMac(parseMac(text)));

const LABEL = /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/i;
const MAX_DOMAIN_CHARACTERS = 253;

export function checkHostName(text: string): string {
  if (LABEL.test(text)) return text;
  throw new Refusal(`${quote(text)} is not a host name`, 'use up to 63 letters, digits and inner hyphens');
}

export function checkDomain(text: string): string {
  const domain = text.replace(/\.$/, '');
  if (domain.length <= MAX_DOMAIN_CHARACTERS && domain.split('.').every((label) => LABEL.test(label))) return domain;
  throw new Refusal(`${quote(text)} is not a domain name`, 'use letters, digits and inner hyphens, between points');
}

export const hostName = spelledAs('a host name', ['printer'], checkHostName);
export const domain = spelledAs('a domain name', ['office.example'], checkDomain);

const MAX_CREDENTIAL_CHARACTERS = 255;

/** Text for another machine, kept exactly. Messages never quote it. */
export function credential(what: string): z.ZodType<string> {
  const json = { type: ['string', 'number'], minLength: 1, maxLength: MAX_CREDENTIAL_CHARACTERS };
  return scalar({ hint: `a ${what}`, json }, (text) => {
    if (text !== '' && Buffer.byteLength(text) <= MAX_CREDENTIAL_CHARACTERS && isPrintable(text)) return text;
    throw new Refusal(`the ${what} must be 1 to ${MAX_CREDENTIAL_CHARACTERS} bytes of printable text`);
  });
}

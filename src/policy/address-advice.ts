// Addresses as other routers and firewalls spell them, and how to write each here.
import { isIPv4 } from 'node:net';

/** The prefix length of a netmask, or of its inverse, the wildcard of an access list. */
function prefixLength(mask: string): number | undefined {
  const bits = mask
    .split('.')
    .map((octet) => Number(octet).toString(2).padStart(8, '0'))
    .join('');
  if (/^0+$|^1+$/.test(bits)) return undefined;
  if (/^1+0+$/.test(bits)) return bits.indexOf('0');
  return /^0+1+$/.test(bits) ? bits.indexOf('1') : undefined;
}

const LONGEST_ADVISED = 100;

export function adviseOnAddress(text: string): string | undefined {
  if (text.length > LONGEST_ADVISED) return undefined;
  if (/^(any|all|\*)$/i.test(text)) return 'leave the key out to match any address';
  if (/^(!|not )/i.test(text)) return 'a match cannot exclude: give those addresses to an earlier class';

  const [, first = '', between = '', second = ''] = /^([\d.]+)(\s*[/–-]\s*|\s+|:)([\d.]+)$/.exec(text) ?? [];
  if (isIPv4(first)) {
    const sign = between.trim();
    const length = isIPv4(second) && (sign === '' || sign === '/') ? prefixLength(second) : undefined;
    if (length !== undefined) return `write ${first}/${length}`;
    if (sign === ':') return 'put the port in src-port or dst-port';
    if (sign === '' && isIPv4(second)) return 'separate addresses with commas';
    const last = /^\d+$/.test(second) ? first.replace(/\d+$/, second) : second;
    if (/[–-]/.test(sign) && isIPv4(last) && `${first}-${last}` !== text) return `write ${first}-${last}`;
  }

  const [, known] = /^((?:\d+\.){1,3})[*x](\.[*x])*$/.exec(text) ?? [];
  if (known !== undefined) {
    const octets = known.split('.').slice(0, -1);
    return `write ${[...octets, 0, 0, 0].slice(0, 4).join('.')}/${8 * octets.length}`;
  }
  if (/^\d+(\.\d+){0,2}\/\d+$/.test(text)) return 'write all four numbers, as in 10.0.0.0/8';
  if (/^\[?[\da-f]*:[\da-f:]+(\]|%)/i.test(text)) return 'write the address without brackets or a % zone';
  if (/^([\w-]+\.)+[a-z]{2,}$/i.test(text)) return 'host names are not looked up: write its addresses';
  return undefined;
}

// A domain name, or `*.` and a domain for every name below it.
import { domainToASCII } from 'node:url';
import { Refusal } from './refusal.ts';
import { quote } from './text.ts';

const WILDCARD = '*.';
const MAX_CHARACTERS = 253;
const NAME = /^(?:\w(?:[\w-]{0,61}\w)?(?:\.|$))+$/;

export const isWildcard = (pattern: string): boolean => pattern.startsWith(WILDCARD);

/** Gives it as DNS has it: in lower case and ASCII, without the last point. */
export function parseDomainPattern(written: string): string {
  const start = isWildcard(written) ? WILDCARD : '';
  const rest = written.slice(start.length).replace(/\.$/, '');
  if (/^[\d.]+(\/\d+)?$|^[\da-f]*:[\da-f]*:/i.test(rest))
    throw new Refusal(`${quote(written)} is an address, not a name`, 'put it in src or dst');
  if (/[/:]/.test(rest)) throw new Refusal(`${quote(written)} is not a domain name`, 'write only the host of a URL');
  const name = /^[ -~]*$/.test(rest) ? rest.toLowerCase() : domainToASCII(rest);
  if (name.length <= MAX_CHARACTERS && NAME.test(name) && !name.endsWith('.')) return start + name;
  const fix = /^\.|\*/.test(rest)
    ? 'a wildcard is written like *.example.com'
    : 'use letters, digits and inner hyphens, between points';
  throw new Refusal(`${quote(written)} is not a domain name`, fix);
}

/** Every pattern that takes a name. */
export function patternsFor(name: string): string[] {
  const labels = name.toLowerCase().split('.');
  return labels.map((_, at) => (at === 0 ? '' : WILDCARD) + labels.slice(at).join('.'));
}

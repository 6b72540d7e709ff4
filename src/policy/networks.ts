import * as z from 'zod';
import { parseAddressRange } from '../net/address.ts';
import { looksLikeMac, parseMac } from '../net/mac.ts';
import { range, type Ranges } from '../net/ranges.ts';
import { isRefusal, Refusal } from '../net/refusal.ts';
import { didYouMean, quote } from '../net/text.ts';
import { adviseOnAddress } from './address-advice.ts';
import { readItems } from './item-list.ts';
import { LIMITS } from './limits.ts';
import type { Problems, Salvaged } from './problems.ts';
import { description, items, name, type Items } from './values.ts';

export const networksSchema = z
  .array(
    z.strictObject({
      name: name.describe('The name that matches use for this group'),
      addresses: items('an address, a prefix or a range').describe('Addresses, prefixes and a-b ranges, IPv4 or IPv6'),
      description: description.optional().describe('A note for people'),
    }),
  )
  .max(LIMITS.networks);

export type Networks = ReadonlyMap<string, Ranges>;

/** True of every address, prefix and range, and of most mistyped ones. */
export function looksLikeAddress(text: string): boolean {
  return (
    looksLikeMac(text) || /^\d+\.\d+\.[\d./\s-]*$/.test(text) || /^[\da-f.\s-]*:[\da-f.]*:[\da-f:./\s-]*$/i.test(text)
  );
}

export function parseWithAdvice(text: string): Ranges {
  if (looksLikeMac(text)) return [range(parseMac(text))];
  try {
    return [parseAddressRange(text)];
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const isName = !looksLikeAddress(text) && !/^\d/.test(text);
    const fix = adviseOnAddress(text) ?? (isName ? 'a network holds addresses, not other networks' : undefined);
    throw fix === undefined ? error : new Refusal(`${quote(text)} is not an address, a prefix or a range`, fix);
  }
}

/** What was read with no fault, by the parsed entry or section. */
const knownRanges = new WeakMap<object, Ranges>();
const knownNetworks = new WeakMap<object, Networks>();

export function readNetworks(entries: Salvaged<z.output<typeof networksSchema>>, problems: Problems): Networks {
  const known = knownNetworks.get(entries);
  if (known !== undefined) return known;
  const before = problems.found.length;
  const networks = new Map<string, Ranges>();
  entries.forEach((entry, index) => {
    if (entry === undefined) return;
    const path = ['networks', index];
    const written = (entry.addresses ?? []) as Items;
    const ranges = knownRanges.get(entry) ?? readItems(written, [...path, 'addresses'], problems, parseWithAdvice);
    if (ranges !== undefined) knownRanges.set(entry, ranges);
    if (entry.name === undefined) return;
    if (networks.has(entry.name)) {
      problems.error([...path, 'name'], `there is already a network named ${quote(entry.name)}`, 'rename one of them');
    } else if (looksLikeAddress(entry.name)) {
      problems.error([...path, 'name'], `the network name ${quote(entry.name)} reads as an address`, 'rename it');
    } else {
      networks.set(entry.name, ranges ?? []);
    }
  });
  if (problems.found.length === before) knownNetworks.set(entries, networks);
  return networks;
}

/** For a text that is no address and names no network. */
export function refuseName(text: string, networks: Networks, problems: Problems): never {
  const guess = problems.wantsGuesses ? didYouMean(text, networks.keys()) : undefined;
  const fix = guess ?? adviseOnAddress(text);
  throw new Refusal(`${quote(text)} is neither an address nor a network`, fix ?? 'define it under networks');
}

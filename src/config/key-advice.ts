// What a person probably meant by a key that is unknown, or by keys in the wrong shape.
import { closest, hasOddSpace, quote } from '../net/text.ts';
import type { Path } from '../policy/problems.ts';
import { allKeys, ANY_NAME, type Key } from './keys.ts';
import { shapeOf, type Schema, type Shape } from './shape.ts';
import { HOW_TO_HASH } from './users.ts';

/** What other shapers call Weir's keys. */
const SYNONYMS = new Map([
  ['ceil', 'max-rate'],
  ['ceiling', 'max-rate'],
  ['max', 'max-rate'],
  ['limit', 'max-rate'],
  ['bandwidth', 'rate'],
  ['min-rate', 'rate'],
  ['prio', 'priority'],
  ['proto', 'protocol'],
  ['source', 'src'],
  ['destination', 'dst'],
  ['port', 'dst-port'],
  ['dport', 'dst-port'],
  ['sport', 'src-port'],
  ['gateway', 'via'],
  ['next-hop', 'via'],
  ['address', 'addresses'],
  ['username', 'user'],
  ['qdisc', 'queue'],
  ['comment', 'description'],
]);

export interface Advice {
  readonly fix: string;
  /** The key that this one stands for. */
  readonly meant?: string;
}

/** Of the places that have a key called `name`, the one nearest to `path`. */
function homeOf(name: string, path: Path): Key | undefined {
  const steps = path.filter((step) => typeof step === 'string');
  const shared = ({ under }: Key): number => {
    const parting = under.findIndex((step, at) => step !== ANY_NAME && step !== steps[at]?.toLowerCase());
    return parting < 0 ? under.length : parting;
  };
  return allKeys()
    .filter((key) => key.name === name)
    .sort((a, b) => shared(b) - shared(a))[0];
}

function belongs({ under }: Key): string {
  return `it belongs ${under.length === 0 ? 'at the top, not indented' : `under ${under.join('.')}`}`;
}

export function adviseOnKey(
  written: string,
  keys: Readonly<Record<string, Schema>>,
  value: unknown,
  path: Path,
): Advice {
  const [key, known] = [written.toLowerCase(), Object.keys(keys)];
  if (hasOddSpace(written)) return { fix: 'it has a no-break or invisible space; retype it with plain spaces' };
  if (/^[\w-]+:/.test(key)) return { fix: 'put a space after the colon', meant: key.slice(0, key.indexOf(':')) };
  if ((key === 'children' || key === path.at(-2)) && known.includes('parent')) {
    return { fix: 'list the children beside their parent, and name it in their parent key' };
  }
  if (key === 'dscp' && path.at(-1) === 'mark')
    return { fix: 'write the DSCP by itself, as in mark: ef', meant: 'tos' };
  if (/^pass(word|wd)?$/.test(key) && known.includes('password-hash')) return { fix: HOW_TO_HASH };
  const synonym = known.find((word) => word === SYNONYMS.get(key));
  const home = synonym === undefined ? homeOf(key, path) : undefined;
  if (home !== undefined) return { fix: belongs(home) };
  const meant = synonym ?? closest(key, known);
  if (meant !== undefined) return { fix: `did you mean ${quote(meant)}?`, meant };
  // In `{ src: a,b }`, YAML takes b for a key with no value.
  if (value === null && path.length > 0) return { fix: 'inside { }, a value with commas needs quotes or [ ]' };
  return { fix: `the keys here are ${known.join(', ')}` };
}

/** For a list or a single value that stands where keys should. */
export function adviseOnShape(shape: Shape & { is: 'group' | 'map' }, value: unknown, path: Path): string {
  if (shape.is === 'map') {
    const key = shapeOf(shape.key);
    return `each key here is ${key.is === 'value' ? key.kind.hint : 'a name'}, with no "- " before it`;
  }
  if (typeof value === 'string' && hasOddSpace(value)) return 'retype its no-break or invisible space as a plain one';
  const known = Object.keys(shape.keys);
  const lists = Object.entries(shape.keys).flatMap(([key, schema]) => (shapeOf(schema).is === 'list' ? key : []));
  if (Array.isArray(value) && path.length > 0) {
    const last = String(path.at(-1));
    const home = lists.includes(last) ? homeOf(last, path) : undefined;
    if (home !== undefined) return belongs(home);
    return lists.length === 1 ? `put the list under ${lists.join()}` : 'write the keys with no "- " or [ ]';
  }
  return `the keys here are ${known.join(', ')}`;
}

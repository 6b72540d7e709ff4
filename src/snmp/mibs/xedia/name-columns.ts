// The columns that show the keys of a match that hold names: applications, ICMP types and domains.
import { FORMS, parseForm } from '../../../net/applications.ts';
import { parseDomainPattern } from '../../../net/domain-pattern.ts';
import { parseIcmpType, ICMP_TYPES } from '../../../net/icmp-types.ts';
import { Refusal } from '../../../net/refusal.ts';
import { unlessEmpty, withKeys } from '../../engine/edit.ts';
import { noted, type Column } from '../../smi/declare.ts';
import { bits } from '../../smi/syntax.ts';
import type { ClassRow, DraftEntry } from '../../state/classes.ts';
import { displayString } from '../base/conventions.ts';
import { column, type OpenClass } from './class-column.ts';
import { xtmRange } from './conventions.ts';
import { spellRange } from './range.ts';

type Key = 'application' | 'icmp-type' | 'src-domain' | 'dst-domain';
type ClassColumn = Column<ClassRow, OpenClass>;

/** Takes `5-8` too, since Xedia's applications have numbers. */
function parseApplications(item: string): string[] {
  const [, low = item, high = item] = /^(\d+)\s*-\s*(\d+)$/.exec(item) ?? [];
  const forms = FORMS.slice(parseForm(low).number - 1, parseForm(high).number);
  if (forms.length === 0) throw new Refusal('the range runs backwards');
  return forms.map(({ name }) => name);
}

const PARSERS: Record<Key, (item: string) => string[]> = {
  application: parseApplications,
  'icmp-type': (it) => [parseIcmpType(it).name],
  'src-domain': (it) => [parseDomainPattern(it)],
  'dst-domain': (it) => [parseDomainPattern(it)],
};

function namesOf({ match }: DraftEntry, key: Key): string[] {
  const items = [match?.[key] ?? []].flat().flatMap((it) => String(it).split(','));
  return [...new Set(items.flatMap((it) => (it.trim() === '' ? [] : PARSERS[key](it.trim()))))];
}

function setNames(open: OpenClass, key: Key, names: readonly string[]): void {
  if (names.toSorted().join() === namesOf(open.entry, key).sort().join()) return;
  open.set('match', unlessEmpty(withKeys(open.entry.match, { [key]: names.length > 1 ? names : names[0] })), key);
}

function change(open: OpenClass, key: Key, written: string): void {
  const names = new Set(written.trim() === '' ? [] : namesOf(open.entry, key));
  for (const part of written.trim() === '' ? [] : written.split(',').map((it) => it.trim())) {
    const item = part.replace(/^-\s*/, '');
    if (item === '') throw new Refusal('an item of the range is empty', 'remove the spare comma');
    for (const name of PARSERS[key](item)) names[item === part ? 'add' : 'delete'](name);
  }
  setNames(open, key, [...names]);
}

const list = (id: number, name: string, key: Key, what: string): ClassColumn =>
  column(
    id,
    name,
    xtmRange,
    `${what}: the key match.${key}.`,
    ({ entry }) => spellRange(namesOf(entry, key), xtmRange.bounds[1]),
    (open, text) => change(open, key, text),
  );

const single = (id: number, name: string, key: Key): ClassColumn =>
  column(
    id,
    name,
    displayString,
    `The first name of match.${key}. A SET that changes it makes that the only one.`,
    ({ entry }) => namesOf(entry, key)[0] ?? '',
    (open, text) => {
      const names = text.trim() === '' ? [] : PARSERS[key](text.trim());
      if (names[0] !== namesOf(open.entry, key)[0]) setNames(open, key, names);
    },
  );

/** The module has no bit for what only ICMPv6 has. */
const labelOf = (name: string): string => name.replace(/-(.)/, (_, letter: string) => letter.toUpperCase());
const icmpBits = bits(ICMP_TYPES.filter((it) => it[4] !== undefined).map(({ name }) => labelOf(name)));

export const NAME_COLUMNS: readonly ClassColumn[] = [
  ...noted(
    { status: 'obsolete' },
    single(35, 'SrcDomainName', 'src-domain'),
    single(36, 'DestDomainName', 'dst-domain'),
  ),
  list(50, 'Applications', 'application', 'The applications that the class takes, by name or number'),
  list(52, 'SrcDomainNames', 'src-domain', 'Names and wildcards whose addresses count among its sources'),
  list(53, 'DestDomainNames', 'dst-domain', 'The same for its destinations'),
  column(
    57,
    'IcmpFilter',
    icmpBits,
    'The kinds of ICMP message that the class takes, and drops if it is a filter: the key match.icmp-type. No bit for no such condition.',
    ({ entry }) => icmpBits.encode(namesOf(entry, 'icmp-type').map(labelOf)),
    (open, labels) => {
      const unnamed = namesOf(open.entry, 'icmp-type').filter((it) => parseIcmpType(it)[4] === undefined);
      setNames(open, 'icmp-type', [...labels.flatMap(PARSERS['icmp-type']), ...unnamed]);
    },
  ),
];

// Which connections a request asks for.
import { SIDES, type Connection, type Side } from '../../monitor/connections/connection.ts';
import { WORD } from '../../monitor/connections/table.ts';
import { parseAddressRange } from '../../net/address.ts';
import { parseKind } from '../../net/applications.ts';
import { PORT } from '../../net/header-fields.ts';
import { numberKind, parseNumberRange } from '../../net/numbers.ts';
import { contains, union, type Range, type Ranges } from '../../net/ranges.ts';
import { Refusal } from '../../net/refusal.ts';
import { didYouMean, quote } from '../../net/text.ts';
import type { Pipeline } from '../../pipeline/model.ts';
import { parseProtocol } from '../../policy/match.ts';
import { looksLikeAddress, refuseName, type Networks } from '../../policy/networks.ts';
import { Problems } from '../../policy/problems.ts';
import { CONNECTION_FILTERS, CONNECTION_STATES, type ConnectionFilter } from './protocol.ts';

type Test = (it: Connection) => boolean;

const ID = numberKind('number of a connection', 0, 2 ** 32 - 1);

export const idOf = (it: Connection): number => it.word(WORD.id) >>> 0;

const itemsIn = (text: string): string[] => text.split(',').map((it) => it.trim());
const setIn = (text: string, parse: (item: string) => Range | Ranges): Ranges => union(itemsIn(text).flatMap(parse));

export function oneOf<Word extends string>(what: string, words: readonly Word[], typed: string): Word {
  const found = words.find((it) => it === typed.toLowerCase());
  if (found !== undefined) return found;
  throw new Refusal(
    `${quote(typed)} is not a known ${what}`,
    didYouMean(typed, words) ?? `use one of ${words.join(', ')}`,
  );
}

export const addressesIn = (text: string, networks: Networks): Ranges =>
  setIn(text, (it) =>
    looksLikeAddress(it) ? parseAddressRange(it) : (networks.get(it) ?? refuseName(it, networks, new Problems())),
  );

/** A name may have commas, so it is tried whole first. */
function inClasses(text: string, { policies }: Pipeline): Test {
  const known = policies.flatMap(({ classes }) => classes.map(({ name }) => name));
  const names = known.includes(text) ? [text] : itemsIn(text);
  const unknown = names.find((it) => !known.includes(it));
  if (unknown !== undefined) throw new Refusal(`there is no class ${quote(unknown)}`, didYouMean(unknown, known));
  const within = new Set<string>();
  for (const { interface: device, classes } of policies) {
    for (const { name, parent = '' } of classes)
      if (names.includes(name) || within.has(`${device}\t${parent}`)) within.add(`${device}\t${name}`);
  }
  return ({ placement }) => placement?.classes.flat().some((it) => within.has(`${it.interface}\t${it.name}`)) ?? false;
}

/** Throws a `Refusal` for a value that means nothing. */
export function testFor(filter: ConnectionFilter, pipeline: Pipeline, networks: Networks): Test {
  const at =
    (sides: readonly Side[]) =>
    (text: string): Test => {
      const set = addressesIn(text, networks);
      return (it) => sides.some((side) => contains(set, it.address(side)));
    };
  const onPort =
    (sides: readonly Side[]) =>
    (text: string): Test => {
      const set = setIn(text, (it) => parseNumberRange(PORT, it));
      return (it) => sides.some((side) => contains(set, BigInt(it.port(side) ?? -1)));
    };
  const numbered =
    (read: (it: Connection) => number, parse: (item: string) => Range | Ranges) =>
    (text: string): Test => {
      const set = setIn(text, parse);
      return (it) => contains(set, BigInt(read(it)));
    };
  const worded =
    (read: (it: Connection) => string | undefined, parse: (item: string) => string) =>
    (text: string): Test => {
      const words = itemsIn(text).map(parse);
      return (it) => words.includes(read(it) ?? '');
    };
  const makers: Record<keyof ConnectionFilter, (text: string) => Test> = {
    ...{ host: at(SIDES), src: at([0]), dst: at([1]) },
    ...{ port: onPort(SIDES), 'src-port': onPort([0]), 'dst-port': onPort([1]) },
    protocol: numbered((it) => it.protocol, parseProtocol),
    id: numbered(idOf, (it) => parseNumberRange(ID, it)),
    application: worded((it) => it.kind, parseKind),
    state: worded(
      (it) => it.state,
      (it) => oneOf('state', CONNECTION_STATES, it),
    ),
    class: (text) => inClasses(text.normalize('NFC'), pipeline),
  };
  const tests = (Object.keys(CONNECTION_FILTERS) as (keyof ConnectionFilter)[]).flatMap((key) =>
    filter[key] === undefined ? [] : makers[key](filter[key]),
  );
  return (it) => tests.every((test) => test(it));
}

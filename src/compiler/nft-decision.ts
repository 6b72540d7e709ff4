// Writes a decision as nftables rules. A result sets the packet's priority and ends the base chain; a chain that
// finds none returns to the next rule of its caller.
import { fieldsOf, type Field } from '../pipeline/match.ts';
import type { Branch, Decision, Question } from '../pipeline/decision.ts';
import { classId } from './identifiers.ts';
import { conditionsOf } from './nft-conditions.ts';
import { words } from './nft-membership.ts';
import { masked, prefixLength, skipLaterFragments, type Reader, type Readers } from './nft-fields.ts';
import type { TableBuilder } from './nft-table.ts';
import { readsPastIp } from './nft-tests.ts';

interface Mode {
  /** Results are places in a list. The priority keeps the earliest so far, and the search goes on. */
  readonly offering: boolean;
  /** Later fragments have already been turned back. */
  readonly hasPorts: boolean;
}

const NO_PLACE = 'ffff:0';
/** Prefixes of one length get a hash table of their own if there are this many, for the commonest few lengths. */
const HASHED_PREFIXES = { least: 32, lengths: 3 };

const isPort = (field: Field): boolean => field === 'srcPort' || field === 'dstPort' || field === 'icmpType';
const priority = (value: number): string => classId(Math.floor(value / 2 ** 16), value % 2 ** 16);

function readsPorts(question: Question): boolean {
  if (question.kind === 'earliest') return false;
  if (question.kind === 'lookup') return isPort(question.field);
  return fieldsOf(question.box).some(isPort) || (question.box.tests?.some(readsPastIp) ?? false);
}

function conclude(result: number, { offering }: Mode): string {
  const value = priority(result);
  return offering ? `meta priority > ${value} meta priority set ${value}` : `meta priority set ${value} accept`;
}

/** Sorts branches by how they are looked up: exact keys, prefixes of a common length, and all other ranges. */
function tiers(reader: Reader, branches: readonly Branch[]): { reader: Reader; ranged: boolean; members: Branch[] }[] {
  const exact: Branch[] = [];
  const byLength = new Map<number | undefined, Branch[]>();
  for (const branch of branches) {
    if (reader.spelledOut || branch.from === branch.to) {
      exact.push(branch);
    } else if (reader.keys(branch).length > 0) {
      const length = prefixLength(reader, branch);
      const members = byLength.get(length) ?? [];
      byLength.set(length, members);
      members.push(branch);
    }
  }
  const hashed = [...byLength]
    .filter(([length, members]) => length !== undefined && members.length >= HASHED_PREFIXES.least)
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, HASHED_PREFIXES.lengths);
  for (const [length] of hashed) byLength.delete(length);
  return [
    { reader, ranged: false, members: exact },
    ...hashed.map(([length = 0, members]) => ({ reader: masked(reader, length), ranged: false, members })),
    { reader, ranged: true, members: [...byLength.values()].flat() },
  ];
}

/** Writes the decision of one classifier. Its further chains and maps are named after `name`. */
export class DecisionWriter {
  readsPorts = false;
  private named = 0;

  constructor(
    private readonly table: TableBuilder,
    private readonly readers: Readers,
    private readonly name: string,
  ) {}

  /** `endsChain` says that no rule will follow these. */
  write(decision: Decision, endsChain: boolean, mode: Mode = { offering: false, hasPorts: false }): string[] {
    const rules: string[] = [];
    for (let start = 0, end = 1; start < decision.length; start = end++) {
      const question = decision[start] as Question;
      if (mode.hasPorts || !readsPorts(question)) {
        rules.push(...this.question(question, mode));
        continue;
      }
      this.readsPorts = true;
      while (end < decision.length && readsPorts(decision[end] as Question)) end++;
      const inner = this.write(decision.slice(start, end), true, { ...mode, hasPorts: true });
      const guarded = [...skipLaterFragments(this.table.family), ...inner];
      if (endsChain && end === decision.length) return [...rules, ...guarded];
      rules.push(`jump ${this.table.chain(this.nextName(), guarded)}`);
    }
    return rules;
  }

  private nextName(): string {
    return `${this.name}_${++this.named}`;
  }

  private question(question: Question, mode: Mode): string[] {
    if (question.kind === 'test')
      return conditionsOf(this.table, this.readers, question.box).map((it) =>
        words(it, conclude(question.result, mode)),
      );
    if (question.kind === 'lookup') return this.lookup(question.field, question.branches, mode);
    const results = new Map(question.results.map((result, place) => [priority(place), priority(result)]));
    const type = { tag: 'place', key: 'meta priority', value: 'meta priority' } as const;
    return [
      `meta priority set ${NO_PLACE}`,
      ...question.groups.flatMap((group) => this.write(group, false, { ...mode, offering: true })),
      `meta priority set meta priority map ${this.table.hashed(this.nextName(), type, results)} accept`,
    ];
  }

  private lookup(field: Field, branches: readonly Branch[], mode: Mode): string[] {
    const owner = this.nextName();
    const jumps = new Map<Branch['then'], string>();
    const jumpTo = (then: Branch['then']): string => {
      let jump = jumps.get(then);
      if (jump === undefined) {
        const name = this.nextName();
        const rules = typeof then === 'number' ? [conclude(then, mode)] : this.write(then, true, mode);
        jumps.set(then, (jump = `jump ${this.table.chain(name, rules)}`));
      }
      return jump;
    };
    const isFinal = ({ then }: Branch, reader: Reader): boolean =>
      typeof then === 'number' && !mode.offering && !reader.verdictsOnly;

    const ask = (reader: Reader, ranged: boolean, members: readonly Branch[], final: boolean): string[] => {
      const elements = new Map<string, string>();
      for (const branch of members) {
        if (isFinal(branch, reader) !== final) continue;
        for (const key of reader.keys(branch)) {
          elements.set(key, final ? priority(branch.then as number) : jumpTo(branch.then));
        }
      }
      const [first] = elements;
      if (first === undefined) return [];
      if (elements.size === 1) {
        const [key, value] = first;
        return [words(reader.guard, reader.expression, '==', key, final ? `meta priority set ${value} accept` : value)];
      }
      const type = { tag: reader.tag, key: reader.type, value: final ? 'meta priority' : 'verdict' } as const;
      const map = ranged ? this.table.constant(type, elements, true) : this.table.hashed(owner, type, elements);
      const rule = final
        ? `meta priority set ${reader.expression} map ${map} accept`
        : `${reader.expression} vmap ${map}`;
      return [words(reader.guard, rule)];
    };

    return this.readers[field]
      .flatMap((reader) => tiers(reader, branches))
      .flatMap(({ reader, ranged, members }) => [true, false].flatMap((final) => ask(reader, ranged, members, final)));
  }
}

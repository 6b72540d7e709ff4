// The nftables transaction that turns one set of tables into another.
import { NFT_TABLE, NO_RULES, TABLE_FAMILIES } from './plan.ts';
import type { Count, FoundTables, NftSet, Ruleset, Rulesets, TableFamily } from './plan.ts';

/** Keeps each command small enough to be sent alone, where the kernel limits the size of a transaction. */
const ELEMENTS_PER_COMMAND = 500;

function elementCommands(table: string, verb: 'add' | 'delete', name: string, elements: readonly string[]): string[] {
  const commands: string[] = [];
  for (let at = 0; at < elements.length; at += ELEMENTS_PER_COMMAND) {
    commands.push(`${verb} element ${table} ${name} { ${elements.slice(at, at + ELEMENTS_PER_COMMAND).join(', ')} }`);
  }
  return commands;
}

function patchSet(table: string, name: string, have: NftSet | undefined, want: NftSet): string[] {
  if (have === want) return [];
  const [stale, fresh]: [string[], string[]] = [[], []];
  for (const [key, value] of have?.elements ?? []) if (want.elements.get(key) !== value) stale.push(key);
  for (const [key, value] of want.elements) {
    if (have?.elements.get(key) !== value) fresh.push(value === '' ? key : `${key} : ${value}`);
  }
  return [
    ...(have ? [] : [`add ${want.keyword} ${table} ${name} { ${want.declaration} }`]),
    ...elementCommands(table, 'delete', name, stale),
    ...elementCommands(table, 'add', name, fresh),
  ];
}

const missingFrom = <T>(others: { has: (name: string) => boolean }, named: ReadonlyMap<string, T>): [string, T][] =>
  [...named].filter(([name]) => !others.has(name));

/** What is new comes before the rules that use it, and what is stale after the rules that used it. */
function patch(table: string, have: Ruleset, want: Ruleset, counts: ReadonlyMap<string, Count>): string[] {
  const counters = [...want.counters].flatMap((name) => {
    const count = counts.get(name);
    const start = count ? ` { packets ${count.packets} bytes ${count.bytes} }` : '';
    return have.counters.has(name) ? [] : `add counter ${table} ${name}${start}`;
  });
  const rules = [...want.chains].flatMap(([name, chain]) => {
    const before = have.chains.get(name)?.rules;
    if (before?.length === chain.rules.length && before.every((rule, at) => rule === chain.rules[at])) return [];
    const lines = chain.rules.map((rule) => `add rule ${table} ${name} ${rule}`);
    return before ? [`flush chain ${table} ${name}`, ...lines].join('\n') : lines;
  });
  const staleChains = missingFrom(want.chains, have.chains).map(([name]) => name);
  return [
    ...counters,
    ...missingFrom(have.helpers, want.helpers).map(([name, it]) => `add ct helper ${table} ${name} { ${it} }`),
    ...missingFrom(have.chains, want.chains).map(
      ([name, { hook }]) => `add chain ${table} ${name}${hook ? ` { ${hook} }` : ''}`,
    ),
    ...[...want.sets].flatMap(([name, set]) => patchSet(table, name, have.sets.get(name), set)),
    ...rules,
    ...staleChains.map((name) => `flush chain ${table} ${name}`),
    ...missingFrom(want.sets, have.sets).map(([name, { keyword }]) => `delete ${keyword} ${table} ${name}`),
    ...staleChains.map((name) => `delete chain ${table} ${name}`),
    ...missingFrom(want.helpers, have.helpers).map(([name]) => `delete ct helper ${table} ${name}`),
  ];
}

interface Commands {
  readonly change: string[];
  /** Deletes the counters that are no longer used, once they have been read. */
  readonly retire: string[];
}

function changeTable(family: TableFamily, all: Rulesets | FoundTables, want: Ruleset): Commands {
  const table = `${family} ${NFT_TABLE}`;
  const have = 'found' in all ? NO_RULES : all[family];
  if (have.chains.size > 0 && want.chains.size > 0) {
    const stale = [...have.counters].filter((name) => !want.counters.has(name));
    return { change: patch(table, have, want, new Map()), retire: stale.map((it) => `delete counter ${table} ${it}`) };
  }
  const exists = 'found' in all ? all.found.has(family) : have.chains.size > 0;
  // Adding first makes the deletion succeed whether or not the table is there.
  const discard = exists ? [`add table ${table}`, `delete table ${table}`] : [];
  if (want.chains.size === 0) return { change: discard, retire: [] };
  const fresh = patch(table, NO_RULES, want, 'found' in all ? all.counts : new Map());
  return { change: [...discard, `add table ${table}`, ...fresh], retire: [] };
}

export function changeRulesets(have: Rulesets | FoundTables, want: Rulesets): Commands {
  const tables = TABLE_FAMILIES.map((family) => changeTable(family, have, want[family]));
  return { change: tables.flatMap(({ change }) => change), retire: tables.flatMap(({ retire }) => retire) };
}

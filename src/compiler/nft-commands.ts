// The nftables transaction that turns one ruleset into another.
import { NFT_TABLE, NO_RULES, type Count, type FoundRuleset, type NftSet, type Ruleset } from './plan.ts';

const TABLE = `inet ${NFT_TABLE}`;
/** Keeps each command small enough to be sent alone, where the kernel limits the size of a transaction. */
const ELEMENTS_PER_COMMAND = 500;

function elementCommands(verb: 'add' | 'delete', name: string, elements: readonly string[]): string[] {
  const commands: string[] = [];
  for (let at = 0; at < elements.length; at += ELEMENTS_PER_COMMAND) {
    commands.push(`${verb} element ${TABLE} ${name} { ${elements.slice(at, at + ELEMENTS_PER_COMMAND).join(', ')} }`);
  }
  return commands;
}

function patchSet(name: string, have: NftSet | undefined, want: NftSet): string[] {
  if (have === want) return [];
  const [stale, fresh]: [string[], string[]] = [[], []];
  for (const [key, value] of have?.elements ?? []) if (want.elements.get(key) !== value) stale.push(key);
  for (const [key, value] of want.elements) {
    if (have?.elements.get(key) !== value) fresh.push(value === '' ? key : `${key} : ${value}`);
  }
  return [
    ...(have ? [] : [`add ${want.keyword} ${TABLE} ${name} { ${want.declaration} }`]),
    ...elementCommands('delete', name, stale),
    ...elementCommands('add', name, fresh),
  ];
}

const missingFrom = <T>(others: { has: (name: string) => boolean }, named: ReadonlyMap<string, T>): [string, T][] =>
  [...named].filter(([name]) => !others.has(name));

/** What is new comes before the rules that use it, and what is stale after the rules that used it. */
function patch(have: Ruleset, want: Ruleset, counts: ReadonlyMap<string, Count>): string[] {
  const counters = [...want.counters].flatMap((name) => {
    const count = counts.get(name);
    const start = count ? ` { packets ${count.packets} bytes ${count.bytes} }` : '';
    return have.counters.has(name) ? [] : `add counter ${TABLE} ${name}${start}`;
  });
  const rules = [...want.chains].flatMap(([name, chain]) => {
    const before = have.chains.get(name)?.rules;
    if (before?.length === chain.rules.length && before.every((rule, at) => rule === chain.rules[at])) return [];
    const lines = chain.rules.map((rule) => `add rule ${TABLE} ${name} ${rule}`);
    return before ? [`flush chain ${TABLE} ${name}`, ...lines].join('\n') : lines;
  });
  const staleChains = missingFrom(want.chains, have.chains).map(([name]) => name);
  return [
    ...counters,
    ...missingFrom(have.chains, want.chains).map(
      ([name, { hook }]) => `add chain ${TABLE} ${name}${hook ? ` { ${hook} }` : ''}`,
    ),
    ...[...want.sets].flatMap(([name, set]) => patchSet(name, have.sets.get(name), set)),
    ...rules,
    ...staleChains.map((name) => `flush chain ${TABLE} ${name}`),
    ...missingFrom(want.sets, have.sets).map(([name, { keyword }]) => `delete ${keyword} ${TABLE} ${name}`),
    ...staleChains.map((name) => `delete chain ${TABLE} ${name}`),
  ];
}

/** `retire` deletes the counters that are no longer used, once they have been read. */
export function changeRuleset(have: Ruleset | FoundRuleset, want: Ruleset): { change: string[]; retire: string[] } {
  // Adding first makes the deletion succeed whether or not the table is there.
  const discard = [`add table ${TABLE}`, `delete table ${TABLE}`];
  const exists = 'found' in have || have.chains.size > 0;
  if (want.chains.size === 0) return { change: exists ? discard : [], retire: [] };
  if ('found' in have || !exists) {
    const fresh = patch(NO_RULES, want, 'found' in have ? have.found : new Map());
    return { change: [...(exists ? discard : []), `add table ${TABLE}`, ...fresh], retire: [] };
  }
  const stale = [...have.counters].filter((name) => !want.counters.has(name));
  return { change: patch(have, want, new Map()), retire: stale.map((name) => `delete counter ${TABLE} ${name}`) };
}

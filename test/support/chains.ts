// Short ways to write DiffServ chains and to read what they do.
import type { Config } from '../../src/config/schema.ts';
import { DSCP } from '../../src/net/header-fields.ts';
import { formatNumber } from '../../src/net/numbers.ts';
import { capture, send, until, type Crafted, type Gateway } from './gateway.ts';
import type { Manager, Values } from './snmp.ts';

export const chainOn = (chain: object, device = 'wan0', direction = 'output') => ({
  version: 1,
  diffserv: { [device]: { [direction]: chain } },
});

/** Polices voice, colours business traffic, and queues both ahead of the rest. */
export const EDGE = {
  rate: '20mbit',
  classifiers: [
    { name: 'voice', match: { dscp: 'ef' }, next: 'voice-meter' },
    { name: 'business', match: { 'dst-port': 5432 }, next: 'business-meter' },
    { name: 'rest', next: 'best-effort' },
  ],
  meters: [
    { name: 'voice-meter', rate: '2mbit', burst: 6000, conform: 'expedited', exceed: 'drop' },
    {
      ...{
        name: 'business-meter',
        type: 'trtcm',
        rate: '4mbit',
        burst: 15000,
        'peak-rate': '8mbit',
        'peak-burst': 15000,
      },
      ...{ conform: 'green', exceed: 'yellow', violate: 'red' },
    },
  ],
  actions: Object.entries({ green: 'af21', yellow: 'af22', red: 'af23' }).map(([name, mark]) => ({
    name,
    mark,
    next: 'business-dropper',
  })),
  droppers: [{ name: 'business-dropper', type: 'tail', limit: 100000, next: 'assured' }],
  queues: [
    { name: 'expedited', priority: 2, next: 'link' },
    { name: 'assured', 'min-rate': '12mbit', next: 'shared' },
    { name: 'best-effort', 'min-rate': '4mbit', next: 'shared' },
  ],
  schedulers: [
    { name: 'shared', method: 'wrr', priority: 1, next: 'link' },
    { name: 'link', method: 'priority' },
  ],
};

/** It gains a frame of 1,000 bytes only every 8 s, so its burst alone decides. */
export const slowMeter = (name: string, burst: number, more: object = {}) => ({
  name,
  rate: '1kbit',
  burst,
  exceed: 'drop',
  ...more,
});

export const markTo = (codepoint: string, next?: string) => ({ name: codepoint, mark: codepoint, next });
export const codepointOf = ({ tos }: { tos: number }) => formatNumber(DSCP, tos >> 2);

export function tally(values: readonly string[]) {
  const counts: Record<string, number> = {};
  for (const it of values) counts[it] = (counts[it] ?? 0) + 1;
  return counts;
}

/** Sends packets from the inside, and returns the `count` that reach the outside. */
export async function across(gw: Gateway, packets: readonly (Crafted | Buffer)[], count = packets.length) {
  const arriving = await capture(gw.outside);
  await send(gw.inside, packets);
  await arriving.waitFor(count, undefined, 20);
  return arriving.stop();
}

export async function elementsOf(gw: Gateway) {
  const chains = (await gw.service.json('show', 'diffserv')) as { elements: { name: string }[] }[];
  return Object.fromEntries(chains.flatMap(({ elements }) => elements.map((it) => [it.name, it])));
}

/** The packets of each colour, once the meter has seen `total`. */
export const coloursOf = (gw: Gateway, name: string, total = 0) =>
  until(
    async () => {
      const meters = (await gw.service.json('show', 'meters')) as Record<string, number & string>[];
      const meter = meters.find((it) => it.name === name);
      const counts = ['conforming', 'exceeding', 'violating'].map((it) => Number(meter?.[`${it}Packets`]));
      return counts.reduce((a, b) => a + b) >= total && counts;
    },
    `${name} to count ${total} packets`,
    20,
  );

export const chainIn = async (gw: Gateway, direction: 'input' | 'output' = 'output') =>
  ((await gw.service.json('show', 'config')) as Config).diffserv?.wan0?.[direction];

/** The rows of a DiffServ module. Names are without `diffServ`. */
export function rowsOf(nms: Manager, module: string) {
  type Index = string | number;
  const name = (text: string) => `${module}::diffServ${text}`;
  const named = (table: string, index: Index, values: Values) =>
    Object.fromEntries(Object.entries(values).map(([key, it]) => [name(`${table}${key}.${index}`), it]));
  return {
    name,
    get: (...names: string[]) => nms.get(...names.map(name)),
    walk: (table: string) => nms.walk(name(table)),
    trySet: (table: string, index: Index, values: Values) => nms.trySet(named(table, index, values)),
    set: (table: string, index: Index, values: Values) => nms.set(named(table, index, values)),
    make: (table: string, index: Index, values: Values = {}) =>
      nms.set(named(table, index, { Status: 'createAndGo', ...values })),
  };
}

// The key `fragments` of an interface, and the section of that name.
import * as z from 'zod';
import { FRAGMENT_ACTIONS, LARGEST_DATAGRAM_BYTES, type FragmentControl } from '../pipeline/state.ts';
import type { Problems, Salvaged } from './problems.ts';
import { choice, secondsIn, timeout, whole } from './values.ts';

export const FRAGMENT_TIMEOUT = { least: 15, most: 3600 };
export const USUAL_FRAGMENTS = { timeout: '30s', 'last-timeout': '15s', 'max-outstanding': 500 };

export const fragmentRuleSchema = z.strictObject({
  action: choice('action', FRAGMENT_ACTIONS)
    .optional()
    .meta({ description: 'Pass them, drop them, or pass only those that follow their first', byDefault: 'forward' }),
  'max-size': whole('size', 0, LARGEST_DATAGRAM_BYTES)
    .optional()
    .meta({ description: 'Drop a fragment whose offset and length add up to more bytes', byDefault: 'no limit' }),
});

const time = timeout(FRAGMENT_TIMEOUT.least, FRAGMENT_TIMEOUT.most).optional();

export const fragmentsSchema = z.strictObject({
  timeout: time.meta({
    description: 'How long a datagram waits for its next fragment',
    byDefault: USUAL_FRAGMENTS.timeout,
  }),
  'last-timeout': time.meta({
    description: 'How long late fragments pass after the last',
    byDefault: USUAL_FRAGMENTS['last-timeout'],
  }),
  'max-outstanding': whole('number of datagrams', 0, 65_536)
    .optional()
    .meta({
      description: 'How many datagrams may be unfinished',
      byDefault: String(USUAL_FRAGMENTS['max-outstanding']),
    }),
});

type Interfaces = Salvaged<Record<string, { fragments?: z.output<typeof fragmentRuleSchema> | undefined }>>;

export function translateFragments(
  interfaces: Interfaces,
  section: Salvaged<z.output<typeof fragmentsSchema>> | undefined,
  problems: Problems,
): FragmentControl | undefined {
  const rules = Object.entries(interfaces).flatMap(([name, { fragments } = {}]) => {
    if (fragments === undefined) return [];
    const { action = 'forward', 'max-size': mostBytes = LARGEST_DATAGRAM_BYTES } = fragments;
    return { interface: name, action, mostBytes };
  });
  if (section && !rules.some(({ action }) => action === 'classify'))
    problems.warn(['fragments'], 'this section has no effect, as no interface classifies fragments', 'remove it');
  if (rules.length === 0) return undefined;
  const settings = { ...USUAL_FRAGMENTS, ...section };
  const idleSeconds = secondsIn(settings.timeout);
  const lastSeconds = Math.min(idleSeconds, secondsIn(settings['last-timeout']));
  return { rules, idleSeconds, lastSeconds, mostOutstanding: settings['max-outstanding'] };
}

// The columns of a subscriber list, and the titles that people and other tools give them.

/** As a subscriber sees it. */
export const WAYS = ['up', 'down'] as const;
export type Way = (typeof WAYS)[number];

export const RATE_KEYS = ['down', 'up', 'down-max', 'up-max'] as const;
export type RateKey = (typeof RATE_KEYS)[number];

/** Titles without case, spaces or punctuation. Where a file has several for one key, the earliest here counts. */
// prettier-ignore
const TITLES = {
  name: [
    'name', 'classname', 'circuitname', 'subscribername', 'customername', 'clientname', 'subscriber', 'customer',
    'client', 'username', 'user', 'account', 'class',
  ],
  parent: ['parent', 'parentname', 'parentclass', 'parentnode'],
  addresses: ['addresses', 'address', 'networks', 'network'],
  interface: ['interface', 'iface'],
  side: ['side'],
  priority: ['priority', 'prio'],
  description: ['description', 'comment', 'comments', 'note', 'notes', 'remarks'],
  circuit: ['circuitid'],
} as const;

export type Key = keyof typeof TITLES | RateKey;

export interface Meaning {
  readonly key: Key;
  /** The lowest wins, so that the "Address" beside an "IP address" is left to be a street. */
  readonly rank: number;
  readonly unit?: string | undefined;
}

const IP_TITLE = /^(ip(v[46])?s?(address(es)?|addr|prefix(es)?|subnets?|ranges?)?|cidrs?|subnets?|prefix(es)?)$/;
const UNIT = /([kmg](bits?|bytes?|i?b)|bits?|b(?=ps|\/s))(\/s(ec)?|ps)?(?![a-z])/i;

const RATE_WORDS = {
  down: 'download|downstream|downlink|down|dl',
  up: 'upload|upstream|uplink|up|ul',
  max: 'maximum|max|ceiling|ceil|limit|cap|peak|mir|pir',
  min: 'minimum|min|guaranteed|guarantee|committed|cir',
  filler: 'rate|speed|bandwidth|bw|in',
};
const RATE_WORD = new RegExp(
  Object.entries(RATE_WORDS)
    .map(([kind, words]) => `(?<${kind}>${words})`)
    .join('|'),
  'gy',
);
const LONGEST_TITLE = 80;

const squeezed = (title: string): string => title.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

function rateMeaning(title: string): Meaning | undefined {
  const text = squeezed(title.replace(UNIT, ''));
  const words = [...text.matchAll(RATE_WORD)];
  const has = (kind: keyof typeof RATE_WORDS): boolean => words.some(({ groups }) => groups?.[kind] !== undefined);
  if (words.map(([word]) => word).join('') !== text || has('down') === has('up')) return undefined;
  if (has('max') && has('min')) return undefined;
  const way = has('down') ? 'down' : 'up';
  return { key: has('max') ? `${way}-max` : way, rank: 0, unit: UNIT.exec(title)?.[0] };
}

export function meaningOf(written: string): Meaning | undefined {
  if (written.length > LONGEST_TITLE) return undefined;
  const title = written.normalize('NFKC');
  const text = squeezed(title);
  if (IP_TITLE.test(text)) return { key: 'addresses', rank: 0 };
  for (const [key, titles] of Object.entries<readonly string[]>(TITLES)) {
    if (titles.includes(text)) return { key: key as Key, rank: titles.indexOf(text) };
  }
  return rateMeaning(title);
}

// What each content type takes, and where it occurs.
import { CODINGS, REQUEST, SIDE_NAMES, SIDES } from './model.ts';
import type { Coding, ContentTest, ContentType, Side, Transport } from './model.ts';

/** How a test's text stands to a field of a protocol. `text` and `regex` search all data instead. */
export type Comparison = 'contains' | 'equals' | 'domain' | 'at-least' | 'text' | 'regex';

export interface Kind {
  readonly comparison: Comparison;
  readonly transports: readonly Transport[];
  readonly sides: readonly Side[];
  readonly codings: readonly Coding[];
  /** The text is a name, and `value` is searched in what the name holds. */
  readonly hasValue?: true;
}

const TCP: readonly Transport[] = ['tcp'];
const ANY: readonly Transport[] = ['tcp', 'udp'];

const IN_REQUEST: Kind = { comparison: 'contains', transports: TCP, sides: [REQUEST], codings: CODINGS };
const ANYWHERE: Kind = { ...IN_REQUEST, transports: ANY, sides: SIDES };
const NAMED = { comparison: 'equals', hasValue: true } as const;
const DOMAIN: Kind = { ...IN_REQUEST, comparison: 'domain', codings: ['ignore-case', 'international'] };
const NUMBER: Kind = { ...IN_REQUEST, comparison: 'equals', transports: ANY, codings: [] };

export const KINDS: Readonly<Record<ContentType, Kind>> = {
  url: IN_REQUEST,
  text: { ...ANYWHERE, comparison: 'text', codings: ['ignore-case', 'exact-case', 'hex'] },
  hostname: { ...DOMAIN, transports: ANY },
  header: { ...IN_REQUEST, ...NAMED, sides: SIDES },
  regex: { ...ANYWHERE, comparison: 'regex', codings: ['ignore-case', 'exact-case'] },
  'mail-domain': DOMAIN,
  'mail-to': IN_REQUEST,
  'mail-from': IN_REQUEST,
  'mail-subject': IN_REQUEST,
  'file-type': { ...IN_REQUEST, comparison: 'equals' },
  cookie: { ...IN_REQUEST, ...NAMED, sides: SIDES },
  'normalized-url': IN_REQUEST,
  'pop3-user': { ...IN_REQUEST, comparison: 'equals' },
  'uri-length': { ...NUMBER, comparison: 'at-least', transports: TCP },
  'ftp-command': { ...IN_REQUEST, ...NAMED },
  'ftp-content': { ...IN_REQUEST, sides: SIDES },
  rpc: NUMBER,
  'dce-rpc': NUMBER,
  'generic-url': ANYWHERE,
  'generic-header': { ...ANYWHERE, ...NAMED },
  'generic-cookie': { ...ANYWHERE, ...NAMED },
  'sip-from': ANYWHERE,
  'sip-to': ANYWHERE,
  'sip-caller': ANYWHERE,
};

export const sidesOf = ({ type, side }: ContentTest): readonly Side[] =>
  KINDS[type].sides.filter((number) => side === undefined || SIDE_NAMES[number] === side);

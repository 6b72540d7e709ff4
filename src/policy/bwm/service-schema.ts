// The services of `bwm`: filters, and the groups that rules and filters name.
import * as z from 'zod';
import { PORT, PROTOCOL } from '../../net/header-fields.ts';
import { Refusal } from '../../net/refusal.ts';
import { isPrintable, quote } from '../../net/text.ts';
import { CODINGS, CONTENT_TYPES, SIDE_NAMES } from '../../pipeline/content/model.ts';
import { COMPARISONS, OFFSET_BASES } from '../../pipeline/tests.ts';
import { LIMITS } from '../limits.ts';
import { choice, description, items, name, scalar, whole } from '../values.ts';

export const NOT_IP = 'non-ip';
// prettier-ignore
export const SESSION_TYPES = [
  'ftp-control', 'ftp-data', 'ftp-all', 'tftp-control', 'tftp-data', 'tftp-all', 'rsh-control', 'rexec-control',
  'h225-control', 'sip-signal', 'sip-media', 'sip-all',
] as const;

const MOST = { characters: 255, offset: 65_535 };

/** Spaces count, and nothing is normalised: it is compared with bytes on the wire. */
const pattern = scalar(
  { hint: `a text of up to ${MOST.characters} characters`, json: { type: ['string', 'number', 'boolean'] } },
  (text) => {
    if (text.length > MOST.characters)
      throw new Refusal(`${quote(text)} is longer than ${MOST.characters} characters`, 'shorten it');
    if (isPrintable(text)) return text;
    throw new Refusal(`${quote(text)} has a control character`, 'write it in hexadecimal, with coding: hex');
  },
);

/** Kept as text, so that it is shown as it is meant. */
const word = scalar({ hint: 'a number of up to 32 bits', json: { type: ['string', 'integer'] } }, (written) => {
  const text = written.trim().toLowerCase();
  if (/^(0x[\da-f]+|\d+)$/.test(text) && Number(text) < 2 ** 32) return `0x${Number(text).toString(16)}`;
  throw new Refusal(`${quote(written)} is not a number of up to 32 bits`, 'write it like 0xff00');
});

const ompcSchema = z.strictObject({
  base: choice('base', OFFSET_BASES)
    .optional()
    .meta({ description: 'Where the offset starts', byDefault: 'ip-header' }),
  offset: whole('offset', 0, LIMITS.bwm.ompcOffset).optional().meta({ description: 'In bytes', byDefault: '0' }),
  length: whole('length', 1, 4).describe('How many bytes are read, as one number'),
  mask: word.optional().meta({ description: 'The bits of it that are compared', byDefault: 'all' }),
  condition: choice('condition', COMPARISONS)
    .optional()
    .meta({ description: 'How those bits stand to the pattern', byDefault: 'equal' }),
  pattern: word.describe('The number to compare with'),
});

const coding = (what: string): z.ZodOptional<z.ZodType<(typeof CODINGS)[number]>> =>
  choice('coding', CODINGS)
    .optional()
    .meta({ description: `How ${what} is compared`, byDefault: 'ignore-case' });

const contentSchema = z.strictObject({
  type: choice('content type', CONTENT_TYPES).describe('What is searched'),
  text: pattern.describe('What is searched for, or the name of a header, a cookie or a command'),
  coding: coding('text'),
  value: pattern.optional().meta({ description: 'What the named header, cookie or command holds', byDefault: 'any' }),
  'value-coding': coding('value'),
  offset: whole('offset', 0, MOST.offset)
    .optional()
    .meta({ description: 'The first byte that is searched', byDefault: '0' }),
  end: whole('end', 1, MOST.offset)
    .optional()
    .meta({ description: 'The byte before which the search ends', byDefault: 'none' }),
});

const ports = items('a port, a range or an application-ports group', PORT.names.keys());

export const filterSchema = z.strictObject({
  name: name.describe('Unique among filters, filter groups and filter policies'),
  protocol: items('a protocol', [...PROTOCOL.names.keys(), NOT_IP])
    .optional()
    .meta({ description: `IP protocols, or ${NOT_IP} on a bridge`, byDefault: 'TCP or UDP with ports, else all' }),
  'src-port': ports.optional().describe('Source ports, ranges, or names of application-ports'),
  'dst-port': ports.optional().describe('Destination ports, in the same forms'),
  ompc: ompcSchema.optional().describe('A test of bytes at a fixed place in each packet'),
  content: contentSchema.optional().describe("A test of a connection's first data"),
  session: choice('session type', SESSION_TYPES).optional().describe('A part of a protocol that opens further ports'),
  side: choice('side', SIDE_NAMES).optional().meta({
    description: "Whose data content searches, and whose packets session takes: the opener's or the other's",
    byDefault: 'both',
  }),
  description: description.optional().describe('A note for people'),
});

const groups = <Keys extends z.ZodRawShape>(
  keys: Keys,
): z.ZodOptional<z.ZodArray<z.ZodObject<{ name: z.ZodType<string> } & Keys, z.core.$strict>>> =>
  z
    .array(z.strictObject({ name: name.describe('The name that refers to it'), ...keys }))
    .max(LIMITS.bwm.groups)
    .optional();

export const serviceKeys = {
  filters: z.array(filterSchema).max(LIMITS.bwm.filters).optional().describe('Tests of packets, for rules to name'),
  'filter-groups': groups({ filters: items('a filter').describe('All of these must match') }).describe(
    'Filters that must match together',
  ),
  'filter-policies': groups({
    filters: items('a filter or a filter group').describe('Any one of these must match'),
  }).describe('Choices among filters and filter groups'),
  'application-ports': groups({
    ports: items('a port or a range of ports', PORT.names.keys()).describe('TCP, UDP or SCTP ports'),
  }).describe('Named ports, for filters'),
  'port-groups': groups({ ports: items('an interface').describe('Interfaces, or ports of bridges') }).describe(
    'Named interfaces that packets arrive by',
  ),
  'vlan-groups': groups({ vlans: items('a VLAN or a range of VLANs').describe('VLAN numbers') }).describe(
    'Named VLANs that packets arrive in',
  ),
  'mac-groups': groups({ addresses: items('a MAC address').describe('MAC addresses') }).describe(
    "Named hosts, for a rule's src and dst",
  ),
  'policy-groups': groups({}).describe('Rules of one group lend only to each other'),
};

export type FilterEntry = z.output<typeof filterSchema>;

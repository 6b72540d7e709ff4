import * as z from 'zod';
import { Refusal } from '../../net/refusal.ts';
import { isPrintable } from '../../net/text.ts';
import { LIMITS } from '../../policy/limits.ts';
import { secret } from '../../policy/secret.ts';
import { choice, description, flag, items, name, scalar, valueKinds, type ValueKind } from '../../policy/values.ts';

const AUTH_PROTOCOLS = ['sha1', 'sha224', 'sha256', 'sha384', 'sha512'] as const;
const PRIVACY_PROTOCOLS = ['aes', 'aes192', 'aes256'] as const;
export type AuthProtocol = (typeof AUTH_PROTOCOLS)[number];
export type PrivacyProtocol = (typeof PRIVACY_PROTOCOLS)[number];

export interface Credentials {
  readonly auth: { readonly protocol: AuthProtocol; readonly password: string };
  readonly privacy: { readonly protocol: PrivacyProtocol; readonly password: string } | undefined;
}

/** The sort of secret that is also the name of an entry. */
export const COMMUNITY = 'community';

/** Messages never quote the text. */
function bytesOfText(what: string, least: number, most: number): z.ZodType<string> {
  const json = { type: ['string', 'number'], minLength: least, maxLength: most };
  return scalar({ hint: `a ${what}`, json }, (text) => {
    const bytes = Buffer.byteLength(text);
    if (bytes >= least && bytes <= most && isPrintable(text)) return text;
    throw new Refusal(`the ${what} must be ${least} to ${most} bytes of printable text`);
  });
}

/** Also takes net-snmp's spellings, such as SHA, SHA-256 and AES-128. */
function protocol<const Word extends string>(what: string, choices: readonly Word[]): z.ZodType<Word> {
  const kind = valueKinds.get(choice(what, choices)) as ValueKind;
  const usual = (text: string): string =>
    text
      .replace(/^(sha|aes)-/i, '$1')
      .replace(/^sha$/i, 'sha1')
      .replace(/^aes128$/i, 'aes');
  return scalar(kind, (text) => kind.parse(usual(text.trim())) as Word);
}

const community = (): z.ZodType<string> => secret(COMMUNITY, bytesOfText(COMMUNITY, 1, LIMITS.nameCharacters));
const password = (): z.ZodType<string> =>
  secret('SNMP password', bytesOfText('password', LIMITS.password.least, LIMITS.password.mostBytes));
const userName = bytesOfText('user name', 1, 32);

const grantKeys = {
  access: choice('access', ['read-only', 'read-write'])
    .optional()
    .meta({ description: 'Whether SETs are allowed', byDefault: 'read-only' }),
  from: items('an address, a prefix, a range or a network')
    .optional()
    .meta({ description: 'Where requests may come from', byDefault: 'anywhere' }),
  view: name.optional().meta({ description: 'The view that it reads and writes', byDefault: 'everything' }),
};

const communitySchema = z.strictObject({
  name: community().describe('The community string, which is a secret'),
  ...grantKeys,
});

const userSchema = z.strictObject({
  name: userName.describe('The security name'),
  ...grantKeys,
  auth: protocol('authentication protocol', AUTH_PROTOCOLS).describe('How messages are signed'),
  'auth-password': password().describe('What the signing key is made from'),
  privacy: protocol('privacy protocol', PRIVACY_PROTOCOLS)
    .optional()
    .meta({ description: 'How messages are encrypted, which they then must be', byDefault: 'not at all' }),
  'privacy-password': password().optional().describe('What the encrypting key is made from'),
});

const viewSchema = z.strictObject({
  name: name.describe('The name that communities and users give'),
  include: items('an OID').optional().meta({ description: 'The subtrees in the view, by number', byDefault: 'all' }),
  exclude: items('an OID').optional().describe('Subtrees to leave out; the longest OID that fits decides'),
});

const targetSchema = z.strictObject({
  name: name.describe('A label'),
  to: scalar({ hint: 'an address with an optional port', json: { type: 'string' } }, (text) => text.trim()).describe(
    "The manager's address, with port 162 unless one is given",
  ),
  community: community().optional().describe('For versions 1 and 2c, the community to send'),
  user: userName.optional().describe('For version 3, the user to send as'),
  version: choice('version', ['1', '2c', '3'])
    .optional()
    .meta({ description: "SNMP's version", byDefault: '2c, or 3 with a user' }),
  inform: flag
    .optional()
    .meta({ description: 'Send informs, which are repeated until they are acknowledged', byDefault: 'false' }),
});

const most = LIMITS.snmpEntries;

export const snmpSchema = z.strictObject({
  listen: items('an address with an optional port')
    .optional()
    .meta({ description: 'Where the agent listens, on port 161 unless one is given', byDefault: 'every address' }),
  contact: description.optional().describe('sysContact: who looks after the gateway'),
  location: description.optional().describe('sysLocation: where it stands'),
  communities: z.array(communitySchema).max(most).optional().describe('Who may ask by versions 1 and 2c'),
  users: z.array(userSchema).max(most).optional().describe('Who may ask by version 3'),
  views: z.array(viewSchema).max(most).optional().describe('Named parts of the tree'),
  notify: z.array(targetSchema).max(LIMITS.servers).optional().describe('Where traps and informs go'),
  'authentication-traps': flag
    .optional()
    .meta({ description: 'Whether a wrong community, user or password is notified', byDefault: 'true' }),
});

export type SnmpSection = z.output<typeof snmpSchema>;

// What a rule can ask of the data of a connection.

// prettier-ignore
export const CONTENT_TYPES = [
  'url', 'text', 'hostname', 'header', 'regex', 'mail-domain', 'mail-to', 'mail-from', 'mail-subject', 'file-type',
  'cookie', 'normalized-url', 'pop3-user', 'uri-length', 'ftp-command', 'ftp-content', 'rpc', 'dce-rpc', 'generic-url',
  'generic-header', 'generic-cookie', 'sip-from', 'sip-to', 'sip-caller',
] as const;
export type ContentType = (typeof CONTENT_TYPES)[number];

export const CODINGS = ['ignore-case', 'exact-case', 'hex', 'international'] as const;
export type Coding = (typeof CODINGS)[number];

/** What the opener of a connection sends, and what the other end sends. A side's number is its place here. */
export const SIDE_NAMES = ['request', 'reply'] as const;

export interface ContentTest {
  readonly type: ContentType;
  readonly text: string;
  readonly coding?: Coding | undefined;
  /** For a type that has names with values. */
  readonly value?: string | undefined;
  readonly valueCoding?: Coding | undefined;
  /** The bytes that are searched: from `offset`, and before `end`. */
  readonly offset?: number | undefined;
  readonly end?: number | undefined;
  readonly side?: (typeof SIDE_NAMES)[number] | undefined;
}

/** Something in the data that tells one user's connections from another's. */
export type Identifier = { readonly kind: 'cookie'; readonly name: string } | { readonly kind: 'sip-call' };

export type Side = 0 | 1;
export const REQUEST = 0;
export const REPLY = 1;
export const SIDES: readonly Side[] = [REQUEST, REPLY];

export type Transport = 'tcp' | 'udp';

/** A string with one character for each byte. */
export type Bytes = string;

export const CONTENT_LIMITS = {
  /** The search of a connection ends when either side has sent this much. */
  sideBytes: 16_384,
  /** What is kept of one line, header or URL. */
  fieldBytes: 4096,
  /** A regular expression costs at most a step for each instruction and byte, so these two bound the time. */
  regexBytes: 2048,
  /** Of all together, counted once for each side that they search. */
  regexInstructions: 1000,
  /** Of all texts and values together. */
  patternBytes: 262_144,
  /** Tests of type `text` with an offset or an end, which cost more than the others. */
  placedTexts: 256,
} as const;

// The applications that a match can name, in Xedia's order.
import { IP_PROTOCOL } from './header-fields.ts';
import { Refusal } from './refusal.ts';
import { didYouMean, quote } from './text.ts';

/** The protocols whose data connections the kernel can follow, with the numbers that a packet's `helper` has. */
export const HELPERS = {
  ftp: { number: 1, protocol: 'tcp', port: 21 },
  tftp: { number: 2, protocol: 'udp', port: 69 },
  sip: { number: 3, protocol: 'udp', port: 5060 },
} as const;
export type Helper = keyof typeof HELPERS;

export interface Application {
  readonly name: string;
  /** It takes all of these protocols. */
  readonly protocols?: readonly number[];
  readonly tcp?: readonly number[];
  readonly udp?: readonly number[];
  readonly helper?: Helper;
}

const { tcp, udp, icmp, icmpv6 } = IP_PROTOCOL;

export const APPLICATIONS: readonly Application[] = [
  { name: 'allTcp', protocols: [tcp] },
  { name: 'allUdp', protocols: [udp] },
  { name: 'ftp', tcp: [HELPERS.ftp.port], helper: 'ftp' },
  { name: 'telnet', tcp: [23] },
  { name: 'http', tcp: [80] },
  { name: 'dns', tcp: [53], udp: [53] },
  { name: 'tftp', udp: [HELPERS.tftp.port], helper: 'tftp' },
  { name: 'snmp', udp: [161, 162] },
  { name: 'httpSSL', tcp: [443], udp: [443] },
  { name: 'smtp', tcp: [25] },
  { name: 'bgp', tcp: [179] },
  { name: 'slaProbe', udp: [862, 1967] },
  { name: 'icmp', protocols: [icmp, icmpv6] },
  { name: 'ldap', tcp: [389], udp: [389] },
  { name: 'ldapSsl', tcp: [636] },
  { name: 'nntp', tcp: [119] },
  { name: 'ntp', udp: [123] },
  { name: 'pop3', tcp: [110] },
  { name: 'radius', udp: [1812, 1813] },
  { name: 'isakmp', udp: [500, 4500] },
  { name: 'ssh', tcp: [22] },
  { name: 'l2tp', udp: [1701] },
];

export interface Form {
  /** Xedia's spelling, and its number from 1. */
  readonly name: string;
  readonly number: number;
  readonly application: Application;
  readonly isEstablished: boolean;
}

export const FORMS: readonly Form[] = APPLICATIONS.flatMap((application, at) => [
  { name: application.name, number: 2 * at + 1, application, isEstablished: false },
  { name: `${application.name}Established`, number: 2 * at + 2, application, isEstablished: true },
]);

const plain = (word: string): string =>
  word
    .toLowerCase()
    .replace(/[-_ ]/g, '')
    .replace(/^(http|ldap)s(?=$|established)/, '$1ssl');

/** Takes a name in any letter case, with or without hyphens, or Xedia's number. */
export function parseForm(text: string): Form {
  const found = FORMS.find(({ name, number }) => plain(name) === plain(text) || String(number) === text);
  if (found) return found;
  const names = FORMS.map(({ name }) => name);
  throw new Refusal(`${quote(text)} is not a known application`, didYouMean(text, names) ?? 'match its ports instead');
}

const BY_PORT = new Map(
  APPLICATIONS.flatMap((it) => [
    ...(it.tcp ?? []).map((port) => [(tcp << 16) | port, it.name] as const),
    ...(it.udp ?? []).map((port) => [(udp << 16) | port, it.name] as const),
  ]),
);

export const applicationAt = (protocol: number, port: number | undefined): string | undefined =>
  port === undefined ? undefined : BY_PORT.get((protocol << 16) | port);

/** What a connection may be, and so what has a timeout. The first two stand for all their other ports. */
export const CONNECTION_KINDS = ['tcp', 'udp', ...APPLICATIONS.slice(2).map(({ name }) => name)];

/** One of CONNECTION_KINDS, by the port of the server. None for the other protocols. */
export function kindOfConnection(protocol: number, port: number | undefined): string | undefined {
  if (protocol === icmp || protocol === icmpv6) return 'icmp';
  return applicationAt(protocol, port) ?? (protocol === tcp ? 'tcp' : protocol === udp ? 'udp' : undefined);
}

export function parseKind(text: string): string {
  const found = CONNECTION_KINDS.find((it) => plain(it) === plain(text).replace(/^all/, ''));
  if (found) return found;
  const fix = didYouMean(text, CONNECTION_KINDS) ?? `use one of ${CONNECTION_KINDS.join(', ')}`;
  throw new Refusal(`${quote(text)} is not a known application`, fix);
}

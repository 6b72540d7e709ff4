// One class for each of many hosts: as a file for Weir, and as an expert would write it for tc and nft.
import { WAN, type LeafKind } from './network.ts';

const LINK_RATE = '40gbit';
const HOST_RATE = '2mbit';
/** tc's default burst rounds to nothing at the link's rate. */
const BURSTS = 'burst 16k cburst 16m';
const FIRST_MINOR = 0x10;
const FIRST_TABLE = 0x100;
/** Where the IPv4 header has the source address. */
const SOURCE_OFFSET = 12;

export interface PerHost {
  readonly count: number;
  /** Each host is held to its rate. Otherwise it may borrow the whole link. */
  readonly bounded?: boolean;
}

const hex = (value: number): string => value.toString(16);
const upTo = (count: number): number[] => Array.from({ length: count }, (_, at) => at);
const classOf = (host: number): string => `1:${hex(FIRST_MINOR + host)}`;

export const hostAddress = (host: number): string => `10.64.${host >> 8}.${host & 0xff}`;

/** In block style, as people write it and as costs most to read. */
export function perHostYaml({ count, bounded = false }: PerHost): string {
  const entry = (...lines: string[]): string => `      - ${lines.join('\n        ')}\n`;
  const hosts = upTo(count).map((host) =>
    entry(
      ...[`name: host-${host}`, 'parent: link', `rate: ${HOST_RATE}`, ...(bounded ? ['bounded: true'] : [])],
      ...['match:', `  src: ${hostAddress(host)}`],
    ),
  );
  const link = entry('name: link', 'parent: output', `rate: ${LINK_RATE}`);
  return `version: 1\ncbq:\n  ${WAN}:\n    classes:\n${link}${hosts.join('')}`;
}

export function perHostClasses({ count, bounded = false }: PerHost, leaf: LeafKind): string[] {
  const rates = `rate ${HOST_RATE} ${bounded ? '' : `ceil ${LINK_RATE} ${BURSTS}`}`;
  return [
    `qdisc add dev ${WAN} root handle 1: htb`,
    `class add dev ${WAN} parent 1: classid 1:1 htb rate ${LINK_RATE} burst 16m cburst 16m quantum 1514`,
    ...upTo(count).flatMap((host) => [
      `class add dev ${WAN} parent 1:1 classid ${classOf(host)} htb ${rates} quantum 1514`,
      `qdisc add dev ${WAN} parent ${classOf(host)} handle ${hex(FIRST_MINOR + host)}: ${leaf}`,
    ]),
  ];
}

/** The third octet picks a table, and the fourth a bucket with one filter in it. */
export function perHostU32({ count }: PerHost): string[] {
  const filter = `filter add dev ${WAN} parent 1: prio 1 protocol ip`;
  const tableOf = (octet: number): string => hex(FIRST_TABLE + octet);
  const hashOn = (mask: string): string => `hashkey mask ${mask} at ${SOURCE_OFFSET}`;
  return [
    `${filter} handle 2: u32 divisor 256`,
    `${filter} u32 ht 800:: match ip src 10.64.0.0/16 ${hashOn('0x0000ff00')} link 2:`,
    ...upTo(Math.ceil(count / 256)).flatMap((octet) => [
      `${filter} handle ${tableOf(octet)}: u32 divisor 256`,
      `${filter} u32 ht 2:${hex(octet)}: match ip src 10.64.${octet}.0/24 ${hashOn('0x000000ff')} link ${tableOf(octet)}:`,
    ]),
    ...upTo(count).map(
      (host) =>
        `${filter} u32 ht ${tableOf(host >> 8)}:${hex(host & 0xff)}: match ip src ${hostAddress(host)} flowid ${classOf(host)}`,
    ),
  ];
}

/** Scripts for `nft -f` that classify by one map, each with at most `elementsEach` of its elements. */
export function perHostNft({ count }: PerHost, elementsEach = count): string[] {
  const table = `table ip peer {
    map classes { typeof ip saddr : meta priority; size ${count}; }
    chain forward { type filter hook forward priority 0; meta priority set ip saddr map @classes; }
  }\n`;
  const elements = upTo(count).map((host) => `${hostAddress(host)} : ${classOf(host)}`);
  return upTo(Math.ceil(count / elementsEach)).map((at) => {
    const some = elements.slice(at * elementsEach, (at + 1) * elementsEach);
    return `${at === 0 ? table : ''}add element ip peer classes { ${some.join(', ')} }\n`;
  });
}

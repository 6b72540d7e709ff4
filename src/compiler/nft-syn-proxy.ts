// SYN protection that intervenes: the kernel answers a SYN with a cookie, and calls the server once the client has.
import { FAMILIES } from '../net/address.ts';
import { boxesOf, overlap, WAY, type Box } from '../pipeline/match.ts';
import { DIRECTIONS, MAX_DEPTH, type Direction, type Element, type Policy } from '../pipeline/model.ts';
import type { SynProxy } from '../pipeline/state.ts';
import { contains, range } from '../net/ranges.ts';
import { IP_PROTOCOL } from '../net/header-fields.ts';
import { classId } from './identifiers.ts';
import { conditionsOf } from './nft-conditions.ts';
import { words } from './nft-membership.ts';
import { familyGuard, HEADER, readers } from './nft-fields.ts';
import { FIRST_PRIORITY, INTERFACE } from './nft-hooks.ts';
import type { TableBuilder } from './nft-table.ts';

export interface Protected {
  readonly policy: Policy;
  readonly major: number;
  readonly numbers: (name: string) => number[];
  /** As nft writes them. */
  readonly interfaces: readonly string[];
}

const FIELDS = readers({ expression: INTERFACE.input, devices: [] });
const TCP: Box = { protocol: [range(IP_PROTOCOL.tcp)] };

export const intervening = ({ classes }: Policy): string[] =>
  classes.filter(({ watch, ceiling }) => watch?.synProtect === 'intervene' && ceiling > 0).map(({ name }) => name);

/** An Established class never sees a SYN. These are the SYNs whose replies it would take. */
function callsAnswered(element: Element, names: ReadonlySet<string>, above: readonly Box[]): Box[] {
  if (element.kind !== 'classify') return [];
  return element.rules.flatMap(({ name, match, next }) => {
    const boxes = above.flatMap((outer) => boxesOf(match).flatMap((box) => overlap(outer, box) ?? []));
    const replies = names.has(name) ? boxes.filter(({ way }) => way && contains(way, BigInt(WAY.reply))) : [];
    const calls = replies.map(({ src, dst, srcPort, dstPort }) => ({
      src: dst,
      dst: src,
      srcPort: dstPort,
      dstPort: srcPort,
    }));
    return [...calls, ...callsAnswered(next, names, boxes)];
  });
}

/** The cookie, and the call to the server, are made from the packet's addresses, so a port forward is undone first. */
const undoingForwards = (): string[] =>
  FAMILIES.map((family) => {
    const address = `${HEADER[family]} daddr`;
    return `ct status dnat ${familyGuard('inet', family)} ${address} set ct original ${address} tcp dport set ct original proto-dst`;
  });

export function writeSynProxy(
  table: TableBuilder,
  all: readonly Protected[],
  proxy: SynProxy,
  hasForwards: boolean,
): void {
  const answer = `synproxy mss ${proxy.mss} wscale ${proxy.windowScale} timestamp sack-perm`;
  // The client's ACK looks like the start of a connection too. One without a good cookie is dropped.
  const chain = table.chain('syn_proxy', [
    ...(hasForwards ? undoingForwards() : []),
    `meta l4proto tcp ${answer}`,
    'drop',
  ]);
  const jump = `meta l4proto tcp ct state new goto ${chain}`;
  const rules: Record<Direction, string[]> = { input: [], output: [] };
  for (const { policy, major, numbers, interfaces } of all) {
    const names = intervening(policy);
    if (names.length === 0) continue;
    const ids = new Map(names.flatMap(numbers).map((minor) => [classId(major, minor), '']));
    const set = table.hashed(`tree${major.toString(16)}_proxy`, { tag: 'class', key: 'meta priority' }, ids);
    rules[policy.direction].push(`meta priority ${set} ${jump}`);
    const side = `${INTERFACE[policy.direction === 'input' ? 'output' : 'input']} { ${interfaces.join(', ')} }`;
    const calls = callsAnswered(policy.entry, new Set(names), [TCP]).flatMap((box) => conditionsOf(table, FIELDS, box));
    rules.output.push(...calls.map((condition) => words(side, condition, jump)));
  }
  for (const direction of DIRECTIONS.filter((it) => rules[it].length > 0)) {
    const hook = `type filter hook forward priority ${FIRST_PRIORITY[direction] + MAX_DEPTH + 1};`;
    table.chain(`${direction}_syn_proxy`, rules[direction], hook);
  }
  // Data that overtakes the server's handshake is not translated, and the gateway would answer it with a reset.
  if (hasForwards)
    table.chain('early_data', ['meta l4proto tcp ct state invalid drop'], 'type filter hook input priority 1;');
}

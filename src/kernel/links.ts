import type { Link } from '../compiler/plan.ts';
import { ask, NETLINK, type Slice } from './netlink.ts';

const RTM_GETLINK = 18;
/** struct ifinfomsg */
const INFO = { type: 2, index: 4, flags: 8, size: 16 } as const;
const IFLA = {
  address: 1,
  name: 3,
  mtu: 4,
  link: 5,
  master: 10,
  queue: 13,
  linkInfo: 18,
  stats64: 23,
  promiscuity: 30,
  linkNetns: 37,
} as const;
const LINK_INFO = { kind: 1, data: 2, vlanId: 1, vlanEgressMap: 3 } as const;
/** struct rtnl_link_stats64 */
const STATS = { rxPackets: 0, txPackets: 8, rxBytes: 16, txBytes: 24 } as const;
const FAULTS = {
  rxErrors: 32,
  txErrors: 40,
  rxDropped: 48,
  txDropped: 56,
  rxMulticast: 64,
  rxMissed: 120,
  rxUnhandled: 184,
} as const;
/** struct ifla_vlan_qos_mapping, in its attribute. */
const MAPPING = { from: 4, to: 8, size: 12 } as const;
const IFF = { up: 0x1, lowerUp: 0x10000 } as const;
const HARDWARE: Readonly<Record<number, Link['type']>> = { 1: 'ethernet', 772: 'loopback' };

export interface LinkState extends Link {
  readonly index: number;
  readonly mac: string | undefined;
  readonly up: boolean;
  readonly carrier: boolean;
  readonly counters: Readonly<Record<keyof typeof STATS, number>>;
  /** `counters`, and more. */
  readonly traffic: Readonly<Record<keyof typeof STATS | keyof typeof FAULTS, number>>;
  readonly queuePackets: number;
  readonly isPromiscuous: boolean;
  /** For a VLAN device, from packets' priorities to those of 802.1p. */
  readonly vlanMap: readonly (readonly [from: number, to: number])[];
}

function readLink(body: Slice): LinkState {
  const attributes = body.after(INFO.size);
  const info = attributes.attribute(IFLA.linkInfo);
  const kind = info?.attribute(LINK_INFO.kind)?.text();
  const type = HARDWARE[body.u16(INFO.type)] ?? 'headerless';
  const id = kind === 'vlan' ? info?.attribute(LINK_INFO.data)?.attribute(LINK_INFO.vlanId)?.u16() : undefined;
  const trunk = attributes.attribute(IFLA.linkNetns) ? undefined : attributes.attribute(IFLA.link)?.u32();
  const stats = attributes.attribute(IFLA.stats64);
  const read = <Name extends string>(places: Readonly<Record<Name, number>>): Record<Name, number> =>
    Object.fromEntries(Object.entries<number>(places).map(([name, at]) => [name, stats?.u64(at) ?? 0])) as Record<
      Name,
      number
    >;
  const counters = read(STATS);
  const map = kind === 'vlan' ? info?.attribute(LINK_INFO.data)?.attribute(LINK_INFO.vlanEgressMap) : undefined;
  return {
    name: attributes.attribute(IFLA.name)?.text() ?? '',
    index: body.u32(INFO.index),
    mtu: attributes.attribute(IFLA.mtu)?.u32() ?? 0,
    type,
    vlan: id === undefined || trunk === undefined ? undefined : { id, trunk },
    kind,
    mac: type === 'ethernet' ? attributes.attribute(IFLA.address)?.hex().match(/../g)?.join(':') : undefined,
    master: attributes.attribute(IFLA.master)?.u32(),
    up: (body.u32(INFO.flags) & IFF.up) !== 0,
    carrier: (body.u32(INFO.flags) & IFF.lowerUp) !== 0,
    counters,
    traffic: Object.assign(read(FAULTS), counters),
    queuePackets: attributes.attribute(IFLA.queue)?.u32() ?? 0,
    isPromiscuous: (attributes.attribute(IFLA.promiscuity)?.u32() ?? 0) > 0,
    vlanMap: Array.from({ length: (map?.length ?? 0) / MAPPING.size }, (_, at) => {
      const entry = (map as Slice).after(at * MAPPING.size);
      return [entry.u32(MAPPING.from), entry.u32(MAPPING.to)] as const;
    }),
  };
}

export function readLinks(): LinkState[] {
  const links = ask({ family: NETLINK.route, type: RTM_GETLINK, body: Buffer.alloc(INFO.size) }, readLink);
  const bridges = new Map(
    links.filter(({ kind }) => kind === 'bridge').map(({ index, name, mac }) => [index, { name, mac }]),
  );
  return links.map((link) => (link.master === undefined ? link : { ...link, bridge: bridges.get(link.master) }));
}

import type { Link } from '../compiler/plan.ts';
import { ask, NETLINK, type Slice } from './netlink.ts';

const RTM_GETLINK = 18;
/** struct ifinfomsg */
const INFO = { type: 2, index: 4, flags: 8, size: 16 } as const;
const IFLA = { address: 1, name: 3, mtu: 4, link: 5, master: 10, linkInfo: 18, stats64: 23, linkNetns: 37 } as const;
const LINK_INFO = { kind: 1, data: 2, vlanId: 1 } as const;
/** struct rtnl_link_stats64 */
const STATS = { rxPackets: 0, txPackets: 8, rxBytes: 16, txBytes: 24 } as const;
const IFF = { up: 0x1, lowerUp: 0x10000 } as const;
const HARDWARE: Readonly<Record<number, Link['type']>> = { 1: 'ethernet', 772: 'loopback' };

export interface LinkState extends Link {
  readonly index: number;
  readonly mac: string | undefined;
  readonly up: boolean;
  readonly carrier: boolean;
  readonly counters: Readonly<Record<keyof typeof STATS, number>>;
}

function readLink(body: Slice): LinkState {
  const attributes = body.after(INFO.size);
  const info = attributes.attribute(IFLA.linkInfo);
  const kind = info?.attribute(LINK_INFO.kind)?.text();
  const type = HARDWARE[body.u16(INFO.type)] ?? 'headerless';
  const id = kind === 'vlan' ? info?.attribute(LINK_INFO.data)?.attribute(LINK_INFO.vlanId)?.u16() : undefined;
  const trunk = attributes.attribute(IFLA.linkNetns) ? undefined : attributes.attribute(IFLA.link)?.u32();
  const stats = attributes.attribute(IFLA.stats64);
  const counter = (name: keyof typeof STATS): number => stats?.u64(STATS[name]) ?? 0;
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
    counters: {
      rxPackets: counter('rxPackets'),
      txPackets: counter('txPackets'),
      rxBytes: counter('rxBytes'),
      txBytes: counter('txBytes'),
    },
  };
}

export function readLinks(): LinkState[] {
  const links = ask({ family: NETLINK.route, type: RTM_GETLINK, body: Buffer.alloc(INFO.size) }, readLink);
  const bridges = new Map(
    links.filter(({ kind }) => kind === 'bridge').map(({ index, name, mac }) => [index, { name, mac }]),
  );
  return links.map((link) => (link.master === undefined ? link : { ...link, bridge: bridges.get(link.master) }));
}

// What no policy may starve or filter. The classic BPF filter and the nftables rules are both written from this.
import { IP_PROTOCOL } from '../net/header-fields.ts';
import type { ManagementPort } from '../pipeline/model.ts';

/** Both ends are inside. */
export type Span = readonly [first: number, last: number];

export interface FramePattern {
  readonly etherType: Span;
  /** Numbers that the payload must hold, by their offset in it. */
  readonly fields?: readonly { readonly at: number; readonly bytes: 1 | 2; readonly within: Span }[];
}

const only = (value: number): Span => [value, value];

const ETHER_TYPE = {
  ipv4: 0x0800,
  arp: 0x0806,
  ipv6: 0x86dd,
  lacp: 0x8809,
  pppoeDiscovery: 0x8863,
  pppoeSession: 0x8864,
  dot1x: 0x888e,
  lldp: 0x88cc,
} as const;
/** So small a number is the length of an 802.2 frame, which carries STP. */
const LENGTHS: Span = [0, 0x05ff];
const PPP = { protocolOffset: 6, controlProtocols: [0x8000, 0xffff] } as const;
const IPV4 = { protocolOffset: 9, dstPortOffset: 22 } as const;
const IPV6 = { nextHeaderOffset: 6, icmpTypeOffset: 40 } as const;

/** 802.1Q and 802.1ad. After its own type, a tag has the VLAN and then the type of what follows. */
export const VLAN_TAG = { types: [0x8100, 0x88a8], nextTypeOffset: 2, bytes: 4 } as const;

export const NEIGHBOUR_DISCOVERY: Span = [133, 137];
export const LISTENER_DISCOVERY = [130, 131, 132, 143] as const;
export const DHCP_PORTS = { 4: [67, 68], 6: [546, 547] } as const;

/** The gateway's SSH and SNMP. Traps go to a manager's port, and all else is at the gateway's. */
export const MANAGEMENT: readonly ManagementPort[] = [
  { protocol: 'tcp', port: 22, isGateways: true },
  { protocol: 'udp', port: 161, isGateways: true },
  { protocol: 'udp', port: 162, isGateways: false },
];

const { arp, lacp, pppoeDiscovery, dot1x, lldp } = ETHER_TYPE;

export const PPP_CONTROL_FRAME: FramePattern = {
  etherType: only(ETHER_TYPE.pppoeSession),
  fields: [{ at: PPP.protocolOffset, bytes: 2, within: PPP.controlProtocols }],
};

export const DISCOVERY_FRAME: FramePattern = {
  etherType: only(ETHER_TYPE.ipv6),
  fields: [
    { at: IPV6.nextHeaderOffset, bytes: 1, within: only(IP_PROTOCOL.icmpv6) },
    { at: IPV6.icmpTypeOffset, bytes: 1, within: NEIGHBOUR_DISCOVERY },
  ],
};

/** What keeps a link working, whoever sends it. */
export const CONTROL_FRAMES: readonly FramePattern[] = [
  { etherType: LENGTHS },
  ...[arp, lacp, pppoeDiscovery, dot1x, lldp].map((type) => ({ etherType: only(type) })),
  PPP_CONTROL_FRAME,
  DISCOVERY_FRAME,
];

/** DHCP clients and servers send through packet sockets, which the IP hooks do not see. */
export const RAW_DHCP: FramePattern = {
  etherType: only(ETHER_TYPE.ipv4),
  fields: [
    { at: IPV4.protocolOffset, bytes: 1, within: only(IP_PROTOCOL.udp) },
    { at: IPV4.dstPortOffset, bytes: 2, within: DHCP_PORTS[4] },
  ],
};

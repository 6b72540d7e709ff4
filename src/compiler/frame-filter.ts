// The classic BPF filter on each HTB. It sees only the frames whose priority names none of that tree's classes.
import { IP_PROTOCOL } from '../net/header-fields.ts';

const OP = {
  loadWord: 0x20,
  loadHalf: 0x28,
  loadByte: 0x30,
  shiftRight: 0x74,
  or: 0x44,
  ifEqual: 0x15,
  ifAtLeast: 0x35,
  returnConstant: 0x06,
  returnLoaded: 0x16,
} as const;

/** Offsets that stand for a packet's metadata, and for the start of its network header. */
const AT = { etherType: 0xfffff000, mark: 0xfffff014, network: 0xfff00000 } as const;

const ETHER_TYPE = { ipv4: 0x0800, ipv6: 0x86dd, pppoeSession: 0x8864 } as const;
/** A smaller number is the length of an 802.2 frame, which carries STP. */
const FIRST_ETHER_TYPE = 0x0600;
/** ARP, LACP, PPPoE discovery, 802.1X and LLDP. */
const CONTROL_ETHER_TYPES = [0x0806, 0x8809, 0x8863, 0x888e, 0x88cc];
const PPP = { protocolOffset: 6, firstControlProtocol: 0x8000 } as const;
const IPV4 = { protocolOffset: 9, dstPortOffset: 22 } as const;
const IPV6 = { nextHeaderOffset: 6, icmpTypeOffset: 40 } as const;
const DHCP_PORTS = { first: 67, last: 68 } as const;
const NEIGHBOUR_DISCOVERY = { first: 133, last: 137 } as const;

/** The upper bits of the packet mark carry an input class while the priority carries the output class. */
export const MARK_SHIFT = 16;

interface Instruction {
  readonly label?: string;
  readonly op: number;
  readonly k: number;
  /** Labels to go to; the next instruction by default. */
  readonly yes?: string;
  readonly no?: string;
}

function assemble(program: readonly Instruction[]): string {
  const lines = program.map(({ op, k, yes, no }, at) => {
    const skip = (to?: string): number => (to ? program.findIndex(({ label }) => label === to) - at - 1 : 0);
    return `${op} ${skip(yes)} ${skip(no)} ${k}`;
  });
  return [program.length, ...lines].join(',');
}

function controlIfWithin({ first, last }: { first: number; last: number }): Instruction[] {
  return [
    { op: OP.ifAtLeast, k: first, no: 'other' },
    { op: OP.ifAtLeast, k: last + 1, yes: 'other', no: 'control' },
  ];
}

/** Sends control frames to the leaf `control` and all others to `other`. An input tree reads the mark first. */
export function frameFilter(major: number, leaves: { control: number; other: number }, readsMark: boolean): string {
  const tree = major * 2 ** 16;
  const byMark: Instruction[] = [
    { op: OP.loadWord, k: AT.mark },
    { op: OP.shiftRight, k: MARK_SHIFT },
    { op: OP.ifEqual, k: 0, yes: 'unmarked' },
    { op: OP.or, k: tree },
    { op: OP.returnLoaded, k: 0 },
  ];
  return assemble([
    ...(readsMark ? byMark : []),
    { label: 'unmarked', op: OP.loadWord, k: AT.etherType },
    { op: OP.ifAtLeast, k: FIRST_ETHER_TYPE, no: 'control' },
    ...CONTROL_ETHER_TYPES.map((k) => ({ op: OP.ifEqual, k, yes: 'control' })),
    { op: OP.ifEqual, k: ETHER_TYPE.ipv4, yes: 'ipv4' },
    { op: OP.ifEqual, k: ETHER_TYPE.ipv6, yes: 'ipv6' },
    { op: OP.ifEqual, k: ETHER_TYPE.pppoeSession, no: 'other' },
    { op: OP.loadHalf, k: AT.network + PPP.protocolOffset },
    { op: OP.ifAtLeast, k: PPP.firstControlProtocol, yes: 'control', no: 'other' },
    // DHCP clients and servers send through packet sockets, which nftables does not see.
    { label: 'ipv4', op: OP.loadByte, k: AT.network + IPV4.protocolOffset },
    { op: OP.ifEqual, k: IP_PROTOCOL.udp, no: 'other' },
    { op: OP.loadHalf, k: AT.network + IPV4.dstPortOffset },
    ...controlIfWithin(DHCP_PORTS),
    { label: 'ipv6', op: OP.loadByte, k: AT.network + IPV6.nextHeaderOffset },
    { op: OP.ifEqual, k: IP_PROTOCOL.icmpv6, no: 'other' },
    { op: OP.loadByte, k: AT.network + IPV6.icmpTypeOffset },
    ...controlIfWithin(NEIGHBOUR_DISCOVERY),
    { label: 'control', op: OP.returnConstant, k: tree + leaves.control },
    { label: 'other', op: OP.returnConstant, k: tree + leaves.other },
  ]);
}

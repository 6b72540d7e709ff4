// What the gateway does besides shaping. A part that is empty here touches nothing on the machine.
import type { Address } from '../net/address.ts';
import type { Range, Ranges } from '../net/ranges.ts';
import type { Cidr } from '../net/subnet.ts';
import type { Match } from './match.ts';

export const ZONES = ['inside', 'outside'] as const;
export type Zone = (typeof ZONES)[number];

/** The ways to get an address from the network. */
export const ADDRESS_SOURCES = ['dhcp', 'dhcpv6', 'slaac'] as const;
export type AddressSource = (typeof ADDRESS_SOURCES)[number];

/** An interface that Weir makes. */
export type Virtual =
  | { readonly kind: 'vlan'; readonly parent: string; readonly id: number }
  | { readonly kind: 'bridge'; readonly ports: readonly string[]; readonly stp: boolean }
  | {
      readonly kind: 'pppoe';
      readonly parent: string;
      readonly user: string;
      readonly password: string;
      readonly service: string | undefined;
    };

export interface RouterInterface {
  readonly name: string;
  /** Its own, or the one that it takes from the interface under or over it. */
  readonly zone: Zone | undefined;
  /** The port with this MAC address gets the name. */
  readonly mac: string | undefined;
  readonly virtual: Virtual | undefined;
  /** The bridge that it is a port of. */
  readonly master: string | undefined;
  /** None leaves it as it is. */
  readonly up: boolean | undefined;
  readonly mtu: number | undefined;
  readonly clampMss: boolean;
  /** The static ones. None leaves the addressing alone. */
  readonly addresses: readonly Cidr[] | undefined;
  readonly sources: readonly AddressSource[];
  /** The length of the prefix to ask the provider for, where others take a subnet of it. None takes any. */
  readonly requestedPrefix: number | undefined;
  /** Takes the /64 of this number from the prefix that is delegated to another interface. */
  readonly delegated: { readonly from: string; readonly subnet: number } | undefined;
}

export interface StaticRoute {
  readonly name: string;
  /** A prefix. */
  readonly to: Range;
  /** With neither of these two, packets are refused as unreachable. */
  readonly via: Address | undefined;
  readonly interface: string | undefined;
  readonly metric: number;
}

export interface PortForward {
  readonly name: string;
  readonly interface: string;
  readonly protocols: readonly ('tcp' | 'udp')[];
  readonly ports: Range;
  readonly to: Address;
  /** None keeps the port. */
  readonly toPort: number | undefined;
  /** None lets anyone in. */
  readonly from: Ranges | undefined;
}

export const FIREWALL_ACTIONS = ['accept', 'drop', 'reject'] as const;

export interface FirewallRule {
  readonly name: string;
  /** Interfaces; none for any. */
  readonly from: readonly string[] | undefined;
  /** Interfaces, or the gateway itself; none for all of them. */
  readonly to: readonly string[] | 'gateway' | undefined;
  readonly match: Match;
  readonly action: (typeof FIREWALL_ACTIONS)[number];
}

export interface Reservation {
  /** A valid host name. */
  readonly name: string;
  readonly mac: string;
  readonly address: Address;
}

/** DHCP, DNS and router advertisements on one interface. */
export interface DhcpScope {
  readonly name: string;
  readonly interface: string;
  /** The gateway's own address in the IPv4 subnet that is served. None serves only IPv6. */
  readonly own: Cidr | undefined;
  /** None serves only the reservations. */
  readonly range: Range | undefined;
  readonly leaseSeconds: number;
  readonly domain: string | undefined;
  /** What clients are told to use; if there are none, the gateway. */
  readonly nameServers: readonly Address[];
  /** Advertises the interface's IPv6 prefixes, static or delegated. */
  readonly advertises: boolean;
  readonly reservations: readonly Reservation[];
}

export interface Router {
  /** Set while the connection tracker needs the kernel to count. `most` is the size of the kernel's table. */
  readonly tracked?: { readonly most: number | undefined } | undefined;
  /** Each after the interfaces that it is made on. Bridge ports and parents are here even if the file omits them. */
  readonly interfaces: readonly RouterInterface[];
  readonly routes: readonly StaticRoute[];
  readonly masquerade: readonly string[];
  readonly forwards: readonly PortForward[];
  readonly rules: readonly FirewallRule[];
  readonly dhcp: readonly DhcpScope[];
  readonly forwarding: Readonly<Record<4 | 6, boolean>>;
}

export const NO_ROUTER: Router = {
  interfaces: [],
  routes: [],
  masquerade: [],
  forwards: [],
  rules: [],
  dhcp: [],
  forwarding: { 4: false, 6: false },
};

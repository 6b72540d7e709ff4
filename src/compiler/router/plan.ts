// What the router's planner knows of a machine's network, and the commands that change it.
import type { Address } from '../../net/address.ts';
import type { Range } from '../../net/ranges.ts';
import type { Cidr } from '../../net/subnet.ts';

/** The group of the VLANs and bridges that Weir made, and the protocol of its routes. They can never change. */
export const LINK_GROUP = 0x7c00;
export const ROUTE_PROTOCOL = 124;

export interface NetworkLink {
  /** None for one that is yet to be made. */
  readonly index: number | undefined;
  readonly name: string;
  readonly kind: string | undefined;
  readonly isOurs: boolean;
  /** The one that it was built with, if it has been given another. */
  readonly mac: string | undefined;
  readonly mtu: number | undefined;
  readonly up: boolean;
  /** The indexes of the bridge over it and of the interface under it. */
  readonly master: number | undefined;
  readonly parent: number | undefined;
  readonly vlanId: number | undefined;
  readonly stp: boolean;
  /** `leased` ones run out. `peer` is the far end of a point-to-point link. */
  readonly addresses: readonly (Cidr & { readonly leased: boolean; readonly peer?: Address | undefined })[];
}

/** With no device, it is unreachable. */
export interface KernelRoute {
  readonly to: Range;
  readonly via: Address | undefined;
  readonly device: string | undefined;
  readonly metric: number;
}

/** Settings under /proc/sys/net. */
export const SETTINGS = {
  forward4: 'ipv4/ip_forward',
  forward6: 'ipv6/conf/all/forwarding',
  /** Without it, deleting an address deletes the later ones of its subnet. */
  promote: 'ipv4/conf/all/promote_secondaries',
  countConnections: 'netfilter/nf_conntrack_acct',
  timeConnections: 'netfilter/nf_conntrack_timestamp',
  mostConnections: 'netfilter/nf_conntrack_max',
} as const;

export interface NetworkState {
  readonly links: readonly NetworkLink[];
  /** Only Weir's. */
  readonly routes: readonly KernelRoute[];
  /** Those of SETTINGS that this kernel has. */
  readonly settings: ReadonlyMap<string, string>;
}

export const NO_NETWORK: NetworkState = { links: [], routes: [], settings: new Map() };

/** What each thing was before Weir set it, so that it can be put back. */
export type Originals = Readonly<Record<string, string | number | boolean>>;

export interface NetworkPlan {
  /** Lines for `ip -batch`. These rename, delete and make interfaces. */
  readonly structure: readonly string[];
  /** These set MTUs and bridge ports. */
  readonly joining: readonly string[];
  /** These let packets flow, so they come after the firewall: interfaces go up, and get addresses and routes. */
  readonly addressing: readonly string[];
  readonly settings: readonly (readonly [name: string, value: string])[];
  /** Of all that is configured. */
  readonly originals: Originals;
  /** What waits for something that may yet come. */
  readonly warnings: readonly string[];
  /** What another interface is in the way of. It is left out. */
  readonly conflicts: readonly string[];
}

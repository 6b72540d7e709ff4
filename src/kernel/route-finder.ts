// Asks the routing table which interface leads to an address.
import { familyOf, type Address } from '../net/address.ts';
import { addressBytes } from './address-bytes.ts';
import { Channel } from './netlink-channel.ts';
import { attribute, NETLINK, numberAttribute } from './netlink.ts';
import { INET } from './udp-socket.ts';

const RTM_GETROUTE = 26;
/** struct rtmsg */
const HEADER = { family: 0, length: 1, sourceLength: 2, type: 7, size: 12 } as const;
const RTA = { destination: 1, source: 2, arrival: 3, interface: 4 } as const;
const UNICAST = 1;
const KEPT = { addresses: 16_384, ms: 5000 };

/** The gateway's own addresses, broadcasts and multicasts, none of which it forwards to. */
export const LOCAL = -1;

const PAST_ADDRESSES = 130n;

interface Sender {
  readonly address: Address;
  readonly ifindex: number;
}

export class RouteFinder {
  private readonly channel = new Channel(NETLINK.route);
  private readonly known = new Map<Address, number>();
  private since = 0;

  /** An interface's index, LOCAL, or 0 for no route. With `from`, the rules for forwarded packets count too. */
  interfaceTo(address: Address, from?: Sender): number {
    if (this.known.size >= KEPT.addresses || performance.now() - this.since > KEPT.ms) this.forget();
    const key = from ? address + (BigInt(from.ifindex) << PAST_ADDRESSES) : address;
    const found = this.known.get(key) ?? (this.ask(address, from) || (from ? this.ask(address) : 0));
    this.known.set(key, found);
    return found;
  }

  forget(): void {
    this.known.clear();
    this.since = performance.now();
  }

  close(): void {
    this.channel.close();
  }

  private ask(address: Address, from?: Sender): number {
    const [bytes, header] = [addressBytes(address), Buffer.alloc(HEADER.size)];
    header[HEADER.family] = INET[familyOf(address)].domain;
    header[HEADER.length] = bytes.length * 8;
    header[HEADER.sourceLength] = from ? bytes.length * 8 : 0;
    const sender = from
      ? [attribute(RTA.source, addressBytes(from.address)), numberAttribute(RTA.arrival, from.ifindex)]
      : [];
    const body = Buffer.concat([header, attribute(RTA.destination, bytes), ...sender]);
    const route = this.channel.ask({ type: RTM_GETROUTE, body, single: true });
    if (typeof route === 'number') return 0;
    return route.u8(HEADER.type) === UNICAST ? (route.after(HEADER.size).attribute(RTA.interface)?.u32() ?? 0) : LOCAL;
  }
}

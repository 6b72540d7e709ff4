import type { Address } from '../net/address.ts';
import { ALL_MACS } from '../net/mac.ts';
import { addressFromBytes } from './address-bytes.ts';
import { ask, NETLINK } from './netlink.ts';

const RTM_GETNEIGH = 30;
/** struct ndmsg */
const HEADER_SIZE = 12;
const NDA = { address: 1, mac: 2 } as const;
const ADDRESS_BYTES = [4, 16];
const MAC_BYTES = 6;

/** The addresses that ARP and neighbour discovery have found, each with its MAC address. */
export function readNeighbours(): { mac: Address; address: Address }[] {
  return ask({ family: NETLINK.route, type: RTM_GETNEIGH, body: Buffer.alloc(HEADER_SIZE) }, (body) => {
    const attributes = body.after(HEADER_SIZE);
    const [address, mac] = [attributes.attribute(NDA.address), attributes.attribute(NDA.mac)];
    if (address === undefined || !ADDRESS_BYTES.includes(address.length) || mac?.length !== MAC_BYTES) return undefined;
    return {
      mac: ALL_MACS.from + BigInt(`0x${mac.hex()}`),
      address: addressFromBytes(Buffer.from(address.hex(), 'hex')),
    };
  });
}

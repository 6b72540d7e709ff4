// The addresses of every interface. Node's own list leaves out those that are down.
import type { Cidr } from '../net/subnet.ts';
import { addressFromBytes } from './address-bytes.ts';
import { ask, NETLINK } from './netlink.ts';

const RTM_GETADDR = 22;
/** struct ifaddrmsg */
const MESSAGE = { length: 1, flags: 2, index: 4, size: 8 } as const;
const IFA = { address: 1, local: 2 } as const;
const FLAG = { duplicate: 0x08, deprecated: 0x20, tentative: 0x40, permanent: 0x80 } as const;

export interface LinkAddress extends Cidr {
  /** The kernel's index of its interface. */
  readonly link: number;
  readonly state: 'duplicate' | 'tentative' | 'deprecated' | 'preferred';
  readonly isPermanent: boolean;
}

export function readAddresses(): LinkAddress[] {
  return ask({ family: NETLINK.route, type: RTM_GETADDR, body: Buffer.alloc(MESSAGE.size) }, (body) => {
    const [attributes, flags] = [body.after(MESSAGE.size), body.u8(MESSAGE.flags)];
    const own = attributes.attribute(IFA.local) ?? attributes.attribute(IFA.address);
    if (own?.length !== 4 && own?.length !== 16) return undefined;
    return {
      address: addressFromBytes(Buffer.from(own.hex(), 'hex')),
      length: body.u8(MESSAGE.length),
      link: body.u32(MESSAGE.index),
      state: (['duplicate', 'tentative', 'deprecated'] as const).find((it) => flags & FLAG[it]) ?? 'preferred',
      isPermanent: (flags & FLAG.permanent) !== 0,
    };
  });
}

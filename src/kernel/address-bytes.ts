// Addresses as the kernel and the wire hold them.
import { ADDRESS_BITS, ALL_ADDRESSES, familyOf, type Address } from '../net/address.ts';

export function addressBytes(address: Address): Buffer {
  const family = familyOf(address);
  const digits = (address - ALL_ADDRESSES[family].from).toString(16);
  return Buffer.from(digits.padStart(ADDRESS_BITS[family] / 4, '0'), 'hex');
}

export function addressFromBytes(bytes: Buffer): Address {
  return ALL_ADDRESSES[bytes.length * 8 === ADDRESS_BITS[4] ? 4 : 6].from + BigInt(`0x${bytes.toString('hex')}`);
}

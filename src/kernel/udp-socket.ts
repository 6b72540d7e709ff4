// Node's own UDP sockets cannot set the ToS octet, but it adopts one that is ready made.
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { addressBytes } from './address-bytes.ts';
import { familyOf, type Address } from '../net/address.ts';
import { bind, setOption, SOCK_CLOEXEC, socket } from './libc.ts';

export const SOCK_DGRAM = 2;
export const SOCKADDR = { family: 0, port: 2, scope: 24 };
export const INET = {
  4: { domain: 2, size: 16, address: 4, level: 0, tosOption: 1 },
  6: { domain: 10, size: 28, address: 8, level: 41, tosOption: 67 },
};

export function socketName(address: Address, port: number): Buffer {
  const layout = INET[familyOf(address)];
  const name = Buffer.alloc(layout.size);
  name.writeUInt16LE(layout.domain, SOCKADDR.family);
  name.writeUInt16BE(port, SOCKADDR.port);
  addressBytes(address).copy(name, layout.address);
  return name;
}

/** A bound socket whose packets carry `tos`. Port 0 leaves the choice to the kernel. */
export async function openUdp(address: Address, port: number, tos: number): Promise<Socket> {
  const family = familyOf(address);
  const [layout, name] = [INET[family], socketName(address, port)];
  const fd = socket(layout.domain, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  setOption(fd, layout.level, layout.tosOption, tos);
  bind(fd, name, name.length);
  const udp = createSocket(`udp${family}`);
  const listening = once(udp, 'listening');
  udp.bind({ fd });
  await listening;
  return udp;
}

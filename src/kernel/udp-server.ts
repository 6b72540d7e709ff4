// A UDP socket that answers from the address that was asked. Node's own cannot tell which that was.
import { closeSync } from 'node:fs';
import { familyOf, type Address } from '../net/address.ts';
import { addressFromBytes } from './address-bytes.ts';
import {
  bind,
  setOption,
  pinned,
  quietCall,
  setPointer,
  SOCK_CLOEXEC,
  SOCK_NONBLOCK,
  socket,
  whenReadable,
} from './libc.ts';
import { INET, SOCK_DGRAM, SOCKADDR, socketName } from './udp-socket.ts';

const recvmsg = quietCall('long recvmsg(int fd, uintptr_t message, int flags)');
const sendmsg = quietCall('long sendmsg(int fd, uintptr_t message, int flags)');

const OPTIONS = {
  /** IP_PKTINFO and IP_FREEBIND; an address may come to the machine later. */
  4: [8, 15],
  /** IPV6_RECVPKTINFO, IPV6_FREEBIND and IPV6_V6ONLY */
  6: [49, 78, 26],
} as const;
/** struct msghdr, followed by the iovec that it points to. */
const MESSAGE = {
  name: 0,
  nameBytes: 8,
  vector: 16,
  vectors: 24,
  control: 32,
  controlBytes: 40,
  data: 56,
  dataBytes: 64,
  size: 72,
};
/** The peer's name, followed by the control message: its header, and then struct in_pktinfo or in6_pktinfo. */
const ROUTE = { control: 32, interface: { 4: 48, 6: 64 }, address6: 48, size: 72 };
const CONTROL_BYTES = { 4: 32, 6: 40 };
const MULTICAST_6 = 0xff;
const DATAGRAM_BYTES = 65_536;
/** Other work gets its turn after this long, however many datagrams wait. */
const TURN_MS = 1;

const [message, route, data] = [pinned(MESSAGE.size), pinned(ROUTE.size), pinned(DATAGRAM_BYTES)];
setPointer(message.bytes, MESSAGE.name, route.address);
setPointer(message.bytes, MESSAGE.vector, message.address + BigInt(MESSAGE.data));
setPointer(message.bytes, MESSAGE.control, route.address + BigInt(ROUTE.control));
setPointer(message.bytes, MESSAGE.data, data.address);
message.bytes.writeUInt32LE(1, MESSAGE.vectors);

export interface Peer {
  readonly address: Address;
  readonly port: number;
  /** A datagram that cannot be sent is lost, like any other. */
  readonly reply: (datagram: Buffer) => void;
}

export class UdpServer {
  private readonly family: 4 | 6;
  private readonly fd: number;
  private stop: (() => void) | undefined;

  constructor(
    address: Address,
    port: number,
    private readonly onDatagram: (datagram: Buffer, peer: Peer) => void,
  ) {
    this.family = familyOf(address);
    const { domain, level } = INET[this.family];
    this.fd = socket(domain, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    try {
      for (const option of OPTIONS[this.family]) setOption(this.fd, level, option, 1);
      const name = socketName(address, port);
      bind(this.fd, name, name.length);
    } catch (error) {
      closeSync(this.fd);
      throw error;
    }
    this.stop = whenReadable(this.fd, () => this.drain());
  }

  close(): void {
    this.stop?.();
    this.stop = undefined;
    closeSync(this.fd);
  }

  private transfer(call: typeof recvmsg, bytes: number): number {
    message.bytes.writeUInt32LE(INET[this.family].size, MESSAGE.nameBytes);
    message.bytes.writeUInt32LE(CONTROL_BYTES[this.family], MESSAGE.controlBytes);
    message.bytes.writeUInt32LE(bytes, MESSAGE.dataBytes);
    return this.stop ? call(this.fd, Number(message.address), 0) : -1;
  }

  private drain(): void {
    const deadline = performance.now() + TURN_MS;
    do {
      const size = this.transfer(recvmsg, DATAGRAM_BYTES);
      if (size < 0) return;
      const copy = Buffer.allocUnsafe(ROUTE.size + size);
      route.bytes.copy(copy);
      data.bytes.copy(copy, ROUTE.size, 0, size);
      const at = INET[this.family].address;
      this.onDatagram(copy.subarray(ROUTE.size), {
        address: this.family === 4 ? BigInt(copy.readUInt32BE(at)) : addressFromBytes(copy.subarray(at, at + 16)),
        port: copy.readUInt16BE(SOCKADDR.port),
        reply: (datagram) => this.send(copy, datagram),
      });
    } while (performance.now() < deadline);
  }

  private send(received: Buffer, datagram: Buffer): void {
    received.copy(route.bytes, 0, 0, ROUTE.size);
    // The routing table chooses the way back. A link-local peer has its interface in its name.
    if (this.family === 4 || route.bytes.readUInt32LE(SOCKADDR.scope) === 0)
      route.bytes.writeUInt32LE(0, ROUTE.interface[this.family]);
    if (this.family === 6 && route.bytes[ROUTE.address6] === MULTICAST_6)
      route.bytes.fill(0, ROUTE.address6, ROUTE.interface[6]);
    this.transfer(sendmsg, datagram.copy(data.bytes));
  }
}

// The headers of every IP packet that arrives on any interface, through memory that is shared with the kernel.
import { closeSync } from 'node:fs';
import { ETHER_TYPE } from './headers.ts';
import { IpView } from './ip-view.ts';
import {
  bind,
  mapShared,
  pinned,
  setOption,
  setPointer,
  setsockopt,
  SOCK_CLOEXEC,
  socket,
  SOL_SOCKET,
} from './libc.ts';
import { systemCall, whenReadable } from './libc.ts';
import { AF_PACKET, ETH_P_ALL, PACKET_IGNORE_OUTGOING, SOCKADDR_LL, SOL_PACKET } from './packet-socket.ts';
import { SOCK_DGRAM } from './udp-socket.ts';

const OPTION = { ring: 5, statistics: 6, version: 10, attachFilter: 26 } as const;
const TPACKET_V3 = 2;
/** A block is handed over when it is full, or after this long. */
export const RING = { blockBytes: 128 * 1024, blocks: 32, waitMs: 40, headerBytes: 96, frameBytes: 2048 } as const;
/** struct tpacket_block_desc and struct tpacket3_hdr, which a struct sockaddr_ll follows. */
const BLOCK = { status: 8, packets: 12, first: 16, isOurs: 1 } as const;
const FRAME = { next: 0, captured: 12, length: 16, network: 26, vlan: 32, address: 48 } as const;
const VLAN_MASK = 0xfff;
/** Other work gets its turn after this many blocks. */
const BATCH = 4;

const getsockopt = systemCall('int getsockopt(int fd, int level, int name, void *value, void *length)');

/** Classic BPF that keeps the start of an IP packet, and nothing of any other frame. */
function keepOnlyIp(fd: number): void {
  const [load, jumpIfEqual, keep, protocol] = [0x20, 0x15, 0x06, 0xffff_f000];
  const program = [
    [load, 0, 0, protocol],
    [jumpIfEqual, 2, 0, ETHER_TYPE[4]],
    [jumpIfEqual, 1, 0, ETHER_TYPE[6]],
    [keep, 0, 0, 0],
    [keep, 0, 0, RING.headerBytes],
  ] as const;
  const [code, description] = [pinned(8 * program.length), Buffer.alloc(16)];
  program.forEach(([operation, ifTrue, ifFalse, value], at) => {
    code.bytes.set([operation, 0, ifTrue, ifFalse], 8 * at);
    code.bytes.writeUInt32LE(value, 8 * at + 4);
  });
  description.writeUInt16LE(program.length);
  setPointer(description, 8, code.address);
  setsockopt(fd, SOL_SOCKET, OPTION.attachFilter, description, description.length);
}

export type Arrival = (packet: IpView, ifindex: number, vlan: number) => void;

/** A packet is seen as it comes off the wire, and again at each bridge or VLAN device that it climbs to. */
export class PacketRing {
  private readonly fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  private readonly memory: ReturnType<typeof mapShared>;
  private readonly packet = new IpView();
  private readonly unwatch: () => void;
  private next = 0;
  private lost = 0;

  /** `before` is called ahead of each batch. */
  constructor(
    private readonly visit: Arrival,
    private readonly before: () => void,
  ) {
    const { fd } = this;
    const { blockBytes, blocks, frameBytes, waitMs } = RING;
    try {
      setOption(fd, SOL_PACKET, OPTION.version, TPACKET_V3);
      setOption(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
      keepOnlyIp(fd);
      const request = Uint32Array.of(blockBytes, blocks, frameBytes, (blockBytes * blocks) / frameBytes, waitMs, 0, 0);
      setsockopt(fd, SOL_PACKET, OPTION.ring, Buffer.from(request.buffer), request.byteLength);
      const address = Buffer.alloc(SOCKADDR_LL.size);
      address.writeUInt16LE(AF_PACKET, SOCKADDR_LL.family);
      address.writeUInt16BE(ETH_P_ALL, SOCKADDR_LL.protocol);
      bind(fd, address, address.length);
      this.memory = mapShared(fd, blockBytes * blocks);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    this.unwatch = whenReadable(fd, () => this.drain(BATCH));
  }

  /** The packets that found the ring full. */
  get lostPackets(): number {
    const [counts, length] = [Buffer.alloc(12), Buffer.from(Uint32Array.of(12).buffer)];
    getsockopt(this.fd, SOL_PACKET, OPTION.statistics, counts, length);
    return (this.lost += counts.readUInt32LE(4));
  }

  drain(mostBlocks: number = RING.blocks): void {
    const { bytes } = this.memory;
    for (let count = 0; count < mostBlocks; count++) {
      const block = this.next * RING.blockBytes;
      if ((bytes.readUInt32LE(block + BLOCK.status) & BLOCK.isOurs) === 0) return;
      this.before();
      let at = block + bytes.readUInt32LE(block + BLOCK.first);
      for (let left = bytes.readUInt32LE(block + BLOCK.packets); left > 0; left--) {
        const start = at + bytes.readUInt16LE(at + FRAME.network);
        const end = start + bytes.readUInt32LE(at + FRAME.captured);
        if (this.packet.read(bytes, start, end, bytes.readUInt32LE(at + FRAME.length))) {
          const ifindex = bytes.readInt32LE(at + FRAME.address + SOCKADDR_LL.ifindex);
          this.visit(this.packet, ifindex, bytes.readUInt32LE(at + FRAME.vlan) & VLAN_MASK);
        }
        at += bytes.readUInt32LE(at + FRAME.next);
      }
      bytes.writeUInt32LE(0, block + BLOCK.status);
      this.next = (this.next + 1) % RING.blocks;
    }
  }

  close(): void {
    this.unwatch();
    this.memory.release();
    closeSync(this.fd);
  }
}

// Whole Ethernet frames in and out of one interface, through AF_PACKET.
import koffi from 'koffi';
import { closeSync } from 'node:fs';
import { errorCode } from '../net/refusal.ts';
import { bind, enlargeReceiveBuffer, MSG_DONTWAIT, recv, setOption, SOCK_CLOEXEC, SOCK_RAW } from './libc.ts';
import { socket, systemCall, whenReadable } from './libc.ts';

export const AF_PACKET = 17;
export const ETH_P_ALL = 3;
export const SOL_PACKET = 263;
export const PACKET_IGNORE_OUTGOING = 23;
const UIO_MAXIOV = 1024;

export const SOCKADDR_LL = { size: 20, family: 0, protocol: 2, ifindex: 4 };
const IOVEC = { size: 16, base: 0, length: 8 };
const MMSGHDR = { size: 64, iov: 16, iovLength: 24 };

const RECEIVE_BUFFER_BYTES = 32 << 20;
const LARGEST_FRAME_BYTES = 1 << 17;

const sendmmsg = systemCall('int sendmmsg(int fd, void *messages, unsigned int count, int flags)');
const interfaceIndex = systemCall('int if_nametoindex(const char *name)');

/** With protocol 0 the socket receives nothing. */
function open(device: string, protocol: number): number {
  const index = interfaceIndex(device);
  if (index === 0) throw new Error(`there is no interface ${device}`);
  const address = Buffer.alloc(SOCKADDR_LL.size);
  address.writeUInt16LE(AF_PACKET, SOCKADDR_LL.family);
  address.writeUInt16BE(protocol, SOCKADDR_LL.protocol);
  address.writeInt32LE(index, SOCKADDR_LL.ifindex);
  const fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
  bind(fd, address, address.length);
  return fd;
}

/** Sends a list of frames round and round, many to a system call. */
export class FrameSender {
  private readonly fd: number;
  /** The messages, then their vectors, then the frames: one buffer keeps alive all that the pointers lead to. */
  private readonly memory: Buffer;
  private readonly slots: number;
  private next = 0;

  constructor(device: string, frames: readonly Buffer[]) {
    // A short list is repeated, so that one call can still carry a full batch.
    this.slots = frames.length * Math.ceil(UIO_MAXIOV / frames.length);
    const vectors = this.slots * MMSGHDR.size;
    let data = vectors + frames.length * IOVEC.size;
    this.memory = Buffer.alloc(frames.reduce((size, frame) => size + frame.length, data));
    const base = koffi.address(this.memory);
    frames.forEach((frame, at) => {
      const vector = vectors + at * IOVEC.size;
      this.memory.writeBigUInt64LE(base + BigInt(data), vector + IOVEC.base);
      this.memory.writeBigUInt64LE(BigInt(frame.length), vector + IOVEC.length);
      data += frame.copy(this.memory, data);
      for (let slot = at; slot < this.slots; slot += frames.length) {
        this.memory.writeBigUInt64LE(base + BigInt(vector), slot * MMSGHDR.size + MMSGHDR.iov);
        this.memory.writeBigUInt64LE(1n, slot * MMSGHDR.size + MMSGHDR.iovLength);
      }
    });
    this.fd = open(device, 0);
  }

  /** Sends up to `most` frames and says how many went. */
  send(most: number): number {
    try {
      const batch = Math.min(most, UIO_MAXIOV, this.slots - this.next);
      const sent = sendmmsg(this.fd, this.memory.subarray(this.next * MMSGHDR.size), batch, MSG_DONTWAIT);
      this.next = (this.next + sent) % this.slots;
      return sent;
    } catch (error) {
      if (errorCode(error) === 'ENOBUFS' || errorCode(error) === 'EAGAIN') return 0;
      throw error;
    }
  }

  close(): void {
    closeSync(this.fd);
  }
}

/** Hands over each frame that arrives on an interface, until the returned function is called. */
export function receiveFrames(device: string, onFrame: (frame: Buffer) => void): () => void {
  const fd = open(device, ETH_P_ALL);
  setOption(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
  enlargeReceiveBuffer(fd, RECEIVE_BUFFER_BYTES);
  const buffer = Buffer.alloc(LARGEST_FRAME_BYTES);
  const drain = (): void => {
    try {
      for (;;) onFrame(Buffer.from(buffer.subarray(0, recv(fd, buffer, buffer.length, MSG_DONTWAIT))));
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN' && errorCode(error) !== 'ENETDOWN') throw error;
    }
  };
  const stopWatching = whenReadable(fd, drain);
  return () => {
    drain();
    stopWatching();
    closeSync(fd);
  };
}

// Hears the packets that Weir's rules show to the service, through NFLOG.
import { NOTICE_GROUP } from '../compiler/plan.ts';
import { SystemError } from './libc.ts';
import { Channel } from './netlink-channel.ts';
import { attribute, bigEndian, NETLINK } from './netlink.ts';

const MESSAGE = { packet: 4 << 8, configure: (4 << 8) | 1 } as const;
const CONFIG = { command: 1, bufferSize: 3, timeout: 4, bind: 1 } as const;
const NFULA = { in: 4, out: 5, payload: 9, prefix: 10 } as const;
/** struct nfgenmsg */
const HEADER_SIZE = 4;
const BUFFER_BYTES = { batch: 16_384, socket: 4 * 2 ** 20 };
/** In hundredths of a second. */
const BATCH_WAIT = 1;

/** The index of the interface that a packet arrives or leaves by, if its hook has one. */
export type Crossed = (passage: 'in' | 'out') => number | undefined;

/** `packet` starts at its IP header. It and `crossed` are good only during the call. */
export function hearNotices(hear: (prefix: string, packet: Buffer, crossed: Crossed) => void): Channel {
  const channel = new Channel(NETLINK.netfilter);
  const body = Buffer.concat([
    Buffer.of(0, 0),
    bigEndian(2, NOTICE_GROUP),
    attribute(CONFIG.command, Buffer.of(CONFIG.bind)),
    attribute(CONFIG.bufferSize, bigEndian(4, BUFFER_BYTES.batch)),
    attribute(CONFIG.timeout, bigEndian(4, BATCH_WAIT)),
  ]);
  // A packet that comes before the acknowledgement is as good a sign.
  const answer = channel.ask({ type: MESSAGE.configure, body, changes: true });
  if (typeof answer === 'number' && answer !== 0) {
    channel.close();
    throw new SystemError(`NFLOG group ${NOTICE_GROUP}`, answer);
  }
  channel.listen({
    bufferBytes: BUFFER_BYTES.socket,
    hear({ type, body: message }) {
      const attributes = type === MESSAGE.packet ? message.after(HEADER_SIZE) : undefined;
      const [prefix, payload] = [attributes?.attribute(NFULA.prefix), attributes?.attribute(NFULA.payload)];
      if (prefix && payload) hear(prefix.text(), payload.view(), (it) => attributes?.attribute(NFULA[it])?.i32be());
    },
  });
  return channel;
}

// Hears of changes to interfaces, qdiscs and Weir's nftables table, so that nothing has to be polled.
import { closeSync } from 'node:fs';
import { errorCode } from '../net/refusal.ts';
import { bind, recv, SOCK_CLOEXEC, SOCK_NONBLOCK, SOCK_RAW, socket, whenReadable } from './libc.ts';
import { AF_NETLINK, DATAGRAM_BYTES, messagesIn, NETLINK, type Message } from './netlink.ts';
import { concernsOurTable } from './nft-objects.ts';

export type Topic = 'links' | 'tc' | 'nftables';

interface Source {
  readonly family: number;
  readonly group: number;
  readonly matters: (message: Message) => boolean;
}

const SOURCES: Readonly<Record<Topic, Source>> = {
  links: { family: NETLINK.route, group: 1, matters: () => true },
  tc: { family: NETLINK.route, group: 4, matters: () => true },
  nftables: { family: NETLINK.netfilter, group: 7, matters: ({ type, body }) => concernsOurTable(type, body) },
};

/** struct sockaddr_nl */
const ADDRESS = { family: 0, groups: 8, size: 12 } as const;

/** Calls back after each change, until the returned function is called. That first delivers what is still waiting. */
export function watch(topic: Topic, changed: () => void): () => void {
  const { family, group, matters } = SOURCES[topic];
  const fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, family);
  const address = Buffer.alloc(ADDRESS.size);
  address.writeUInt16LE(AF_NETLINK, ADDRESS.family);
  address.writeUInt32LE(2 ** (group - 1), ADDRESS.groups);
  bind(fd, address, address.length);

  const datagram = Buffer.allocUnsafe(DATAGRAM_BYTES);
  const drain = (): void => {
    let heard = false;
    for (;;) {
      try {
        for (const message of messagesIn(datagram, recv(fd, datagram, datagram.length, 0))) heard ||= matters(message);
      } catch (error) {
        // An overflow has lost notifications, and any of them may have mattered.
        if (errorCode(error) !== 'ENOBUFS') break;
        heard = true;
      }
    }
    if (heard) changed();
  };
  const stop = whenReadable(fd, drain);
  return () => {
    drain();
    stop();
    closeSync(fd);
  };
}

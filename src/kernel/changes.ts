// Hears of changes to interfaces, addresses, routes, qdiscs and Weir's nftables table, so that nothing has to be polled.
import { closeSync } from 'node:fs';
import { ROUTE_PROTOCOL } from '../compiler/router/plan.ts';
import { errorCode } from '../net/refusal.ts';
import { recv, SOCK_CLOEXEC, SOCK_NONBLOCK, SOCK_RAW, socket, whenReadable } from './libc.ts';
import { AF_NETLINK, DATAGRAM_BYTES, messagesIn, NETLINK, type Message } from './netlink.ts';
import { joinGroups } from './netlink-channel.ts';
import { concernsOurTable } from './nft-objects.ts';

export type Topic = 'links' | 'tc' | 'nftables' | 'network' | 'neighbours';

interface Source {
  readonly family: number;
  readonly groups: readonly number[];
  readonly matters: (message: Message) => boolean;
}

const GROUP = { links: 1, neighbours: 3, tc: 4, addresses: [5, 9], routes: [7, 11], settings: [24, 25], nftables: 7 };
/** Messages about routes, and where struct rtmsg has the protocol. */
const ROUTE = { types: [24, 25], protocol: 5 };

const SOURCES: Readonly<Record<Topic, Source>> = {
  links: { family: NETLINK.route, groups: [GROUP.links], matters: () => true },
  tc: { family: NETLINK.route, groups: [GROUP.tc], matters: () => true },
  neighbours: { family: NETLINK.route, groups: [GROUP.neighbours], matters: () => true },
  network: {
    family: NETLINK.route,
    groups: [GROUP.links, ...GROUP.addresses, ...GROUP.routes, ...GROUP.settings],
    matters: ({ type, body }) => !ROUTE.types.includes(type) || body.u8(ROUTE.protocol) === ROUTE_PROTOCOL,
  },
  nftables: {
    family: NETLINK.netfilter,
    groups: [GROUP.nftables],
    matters: ({ type, body }) => concernsOurTable(type, body),
  },
};

/** Calls back after each change, until the returned function is called. That first delivers what is still waiting. */
export function watch(topic: Topic, changed: () => void): () => void {
  const { family, groups, matters } = SOURCES[topic];
  const fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, family);
  joinGroups(fd, groups);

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

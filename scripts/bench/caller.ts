// Makes short TCP connections at a steady rate, or serves them. It runs in a host of the benchmark's network.
import { closeSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { quietCall, socket } from '../../src/kernel/libc.ts';
import { INET, socketName } from '../../src/kernel/udp-socket.ts';
import { parseAddress } from '../../src/net/address.ts';

/** Enough that no pair of ports comes twice. */
const PORTS = Array.from({ length: 20 }, (_, at) => 7000 + at);
const SOCK_STREAM = 1;

const [host, count = '0', rate = '1'] = process.argv.slice(2);

if (host === undefined) {
  for (const port of PORTS) createServer((it) => it.destroy()).listen({ port, backlog: 4096 });
  console.log('ready');
} else {
  // Node's own sockets cannot keep the pace beside the gateway.
  const connect = quietCall('int connect(int fd, const void *address, unsigned int length)');
  const [names, began] = [PORTS.map((port) => socketName(parseAddress(host), port)), performance.now()];
  let connected = 0;
  for (let made = 0; made < Number(count); made++) {
    while (made > ((performance.now() - began) * Number(rate)) / 1000) await sleep(1);
    const [fd, name] = [socket(INET[4].domain, SOCK_STREAM, 0), names[made % names.length] as Buffer];
    connected += Number(connect(fd, name, name.length) === 0);
    closeSync(fd);
  }
  console.log(JSON.stringify({ connected, seconds: (performance.now() - began) / 1000 }));
}

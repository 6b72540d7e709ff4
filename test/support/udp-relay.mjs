// Sends each line of its input, in hex, to ADDRESS PORT, and prints what comes back. With SECONDS, it repeats the first
// line for that long as fast as it can.
import { Buffer } from 'node:buffer';
import { createSocket } from 'node:dgram';
import { createInterface } from 'node:readline';

const [address, port, seconds] = process.argv.slice(2);
const socket = createSocket({ type: address.includes(':') ? 'udp6' : 'udp4', recvBufferSize: 1 << 20 });
if (!seconds) socket.on('message', (datagram, from) => console.log(from.address, datagram.toString('hex')));
const send = (datagram) => new Promise((resolve) => socket.send(datagram, Number(port), address, resolve));

for await (const line of createInterface(process.stdin)) {
  const [datagram, end] = [Buffer.from(line, 'hex'), Date.now() + (seconds ?? 0) * 1000];
  do await send(datagram);
  while (Date.now() < end);
}
socket.close();

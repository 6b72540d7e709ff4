// A DHCPv6 server that delegates 2001:db8:aa00::/48, or as much of it as is asked for. dnsmasq cannot delegate.
// It prints the type of each message. Usage: prefix-server.mjs INTERFACE
import { Buffer } from 'node:buffer';
import { createSocket } from 'node:dgram';

const TYPES = { 1: 'solicit', 3: 'request', 5: 'renew', 6: 'rebind', 8: 'release' };
const [ADVERTISE, REPLY] = [2, 7];
const OPTION = { clientId: 1, serverId: 2, preference: 7, delegation: 25, prefix: 26 };
const DELEGATION_HEADER_BYTES = 12;
const PREFIX_LENGTH_AT = 8;

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

function option(code, ...parts) {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from([0, code, 0, body.length]), body]);
}

function find(bytes, code) {
  for (let at = 0; at + 4 <= bytes.length; at += 4 + bytes.readUInt16BE(at + 2)) {
    if (bytes.readUInt16BE(at) === code) return bytes.subarray(at + 4, at + 4 + bytes.readUInt16BE(at + 2));
  }
}

const socket = createSocket('udp6').on('message', (message, { address, port }) => {
  const [type, options] = [TYPES[message[0]], message.subarray(4)];
  const asked = find(options, OPTION.delegation);
  if (!type || !asked) return;
  const length = find(asked.subarray(DELEGATION_HEADER_BYTES), OPTION.prefix)?.[PREFIX_LENGTH_AT] ?? 48;
  const [timers, lifetimes] = [hex('00000708 00000b40'), hex('00000e10 00000e10')];
  const prefix = option(OPTION.prefix, lifetimes, Buffer.from([length]), hex('20010db8aa00'.padEnd(32, '0')));
  const answer = Buffer.concat([
    Buffer.from([type === 'solicit' ? ADVERTISE : REPLY]),
    message.subarray(1, 4),
    option(OPTION.clientId, find(options, OPTION.clientId)),
    option(OPTION.serverId, hex('0003 0001 020000000001')),
    option(OPTION.preference, hex('ff')),
    option(OPTION.delegation, asked.subarray(0, 4), timers, prefix),
  ]);
  socket.send(answer, port, address);
  console.log(`${type} /${length}`);
});
socket.bind(547, () => {
  socket.addMembership('ff02::1:2', `::%${process.argv[2]}`);
  console.log('listening');
});

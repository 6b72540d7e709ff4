// The standard network with lan0 and wan0 as the ports of br0, and the frames that cross a bridge.
import { craft } from '../../src/lab/craft.ts';
import { formatMac } from '../../src/net/mac.ts';
import { gateway, until, type Config, type Crafted, type Gateway, type GatewayOptions } from './gateway.ts';

/** The gateway's own addresses on the bridge, and those that the outside host gains. */
export const BRIDGE = { mac: '02:00:00:00:b0:01', 4: '192.168.1.1', 6: 'fd00:1::1' };
export const FAR = { 4: '192.168.1.3', 6: 'fd00:1::3' };
/** Nobody has these, so a frame between them is flooded. */
const STRANGERS = { from: '02:00:00:00:aa:01', to: '02:00:00:00:aa:02' };

export const ip = (host: Gateway['gateway'], ...lines: string[]) =>
  host.batch(
    'ip',
    lines.map((line) => line.split(' ')),
  );

export async function join(gw: Gateway, ...ports: string[]) {
  await ip(gw.gateway, ...ports.flatMap((name) => [`address flush dev ${name}`, `link set dev ${name} master br0`]));
  const forwarding = async (name) => /state forwarding/.test(await gw.gateway.run('ip', ['-d', 'link', 'show', name]));
  for (const name of ports) await until(() => forwarding(name), `${name} to forward`);
}

export async function bridged(t, config: Config, options: GatewayOptions = {}) {
  const gw = await gateway(t, options);
  await ip(gw.gateway, `link add name br0 address ${BRIDGE.mac} up type bridge mcast_snooping 0`);
  await join(gw, 'lan0', 'wan0', ...(options.legs ?? []));
  await ip(gw.gateway, `address add ${BRIDGE[4]}/24 dev br0`, `address add ${BRIDGE[6]}/64 dev br0`);
  await ip(gw.outside.host, `address add ${FAR[4]}/24 dev eth0`, `address add ${FAR[6]}/64 dev eth0`);
  await ip(gw.inside.host, 'neighbour flush all');
  await gw.start(config);
  return gw;
}

const hex16 = (value: number) => value.toString(16).padStart(4, '0');
export const dot1q = (id: number, priority = 0) => `8100${hex16((priority << 13) | id)}`;
export const dot1ad = (id: number, priority = 0) => `88a8${hex16((priority << 13) | id)}`;

const MACS_BYTES = 12;
export const tagged = (frame: Buffer, ...tags: string[]) =>
  Buffer.concat([frame.subarray(0, MACS_BYTES), Buffer.from(tags.join(''), 'hex'), frame.subarray(MACS_BYTES)]);

/** The untagged frames of a packet, with its MAC addresses if it has any. */
export const framesOf = (packet: Crafted) =>
  craft(
    { ...packet, vlan: undefined },
    {
      from: packet.srcMac ? formatMac(packet.srcMac) : STRANGERS.from,
      to: packet.dstMac ? formatMac(packet.dstMac) : STRANGERS.to,
    },
  );

/** A frame from its EtherType on, in hex. */
export const rawFrame = (content: string, bytes = 64) =>
  Buffer.from(`${STRANGERS.to}${STRANGERS.from}${content}`.replaceAll(':', '').padEnd(2 * bytes, '0'), 'hex');

export const pppoe = (protocol: string, payload = '', bytes = 200) =>
  rawFrame(`886411000001${hex16(bytes - 20)}${protocol}${payload}`, bytes);

/** A root for each direction, named `in` and `out`, with the children that `children` gives for that name. */
export const bothWays = (rate: string, children: (root: string) => object[] = () => [], root = {}) =>
  [
    ['in', 'input'],
    ['out', 'output'],
  ].flatMap(([name, parent]) => [
    { name, parent, rate, ...root },
    ...children(name).map((child) => ({ parent: name, ...child })),
  ]);

export const wanPolicies = async (gw: Gateway) =>
  (await gw.service.json('show', 'interfaces')).find(({ name }) => name === 'wan0');

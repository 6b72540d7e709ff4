// What a box runs until its owner commits something else.
import { CONFIG_VERSION } from './schema.ts';

/** Many boards have no clock that outlasts a power cut. chronyd takes four servers from this one name. */
const TIME_SERVERS = ['2.debian.pool.ntp.org'];

function bridgeName(ports: readonly string[]): string {
  let number = 0;
  while (ports.includes(`lan${number}`)) number++;
  return `lan${number}`;
}

/**
 * A document for `evaluate`. A lone port is outside too: serving DHCP there would upset the network that it is plugged
 * into. IPv6 is left to the owner, since its client costs memory and start-up time even on a line that has none.
 */
export function factoryConfig(ports: readonly string[]): unknown {
  const [first, ...others] = ports;
  const base = { version: CONFIG_VERSION, system: { ntp: TIME_SERVERS } };
  if (first === undefined) return base;
  const outside = { name: first, zone: 'outside', addresses: ['dhcp'] };
  const nat = { masquerade: [first] };
  if (others.length === 0) return { ...base, interfaces: [outside], nat };
  const name = bridgeName(ports);
  return {
    ...base,
    interfaces: [outside, { name, zone: 'inside', bridge: { ports: others }, addresses: ['192.168.1.1/24'] }],
    nat,
    dhcp: [{ name: 'lan', interface: name, range: '192.168.1.100-192.168.1.249' }],
  };
}

// The standard network:   inside -- lan0 [gateway] wan0 -- (modem) -- outside
// What arrives on lan0 leaves by wan0 and the reverse, whatever its addresses, unless it is for a further leg.
import type { Route } from '../pipeline/trace.ts';
import type { Host } from './host.ts';
import { connect, familyOfText, inBothFamilies, port, PREFIX_LENGTH, via, type Port, type Subnet } from './link.ts';
import { makeModem, type Bottleneck } from './modem.ts';
import type { Sandbox } from './sandbox.ts';

const HOST_NUMBER = { gateway: 1, host: 2, modem: 254 };
/** Lower numbers are tried first. */
const RULE_PRIORITY = { steered: '100', furtherLeg: '200', across: '300' };

export interface TopologyOptions {
  /** Masquerades IPv4 that leaves by the WAN. Without it the gateway tracks no connections, so fragments pass whole. */
  readonly nat?: boolean | undefined;
  /** More addresses for the inside and the outside host, of either family and from any network. */
  readonly insideAddresses?: readonly string[];
  readonly outsideAddresses?: readonly string[];
  /** Puts a modem between the gateway and the outside host. */
  readonly bottleneck?: Bottleneck | undefined;
  /** Whether TCP sends merged packets; on unless given. */
  readonly offloads?: boolean;
  /** The gateway's interfaces; lan0 and wan0 unless given. */
  readonly lan?: string;
  readonly wan?: string;
  /** Further interfaces with a host each, on 192.168.2.0/24 and fd00:2::/64, 192.168.3.0/24 and so on. */
  readonly legs?: readonly string[];
  /** Other subnets for the links: 0 is the WAN, 1 the LAN, and the further legs follow. */
  readonly subnet?: (leg: number) => Subnet;
}

/** A host at the end of one of the gateway's interfaces. It is number 2 of its subnet, on its own eth0. */
export interface Leg extends Port {
  /** The gateway's interface, which is number 1. */
  readonly gateway: Port;
  /** The host's neighbour and the gateway's: each other, or the modem. */
  readonly nextHop: Port;
  readonly gatewayNextHop: Port;
}

export interface Topology {
  readonly gateway: Host;
  /** 192.168.1.2 and fd00:1::2. */
  readonly inside: Leg;
  /** 198.51.100.2 and 2001:db8::2. */
  readonly outside: Leg;
  /** The host behind any interface of the gateway. */
  readonly leg: (device: string) => Leg;
}

function standardSubnet(leg: number): Subnet {
  return leg === 0 ? { 4: '198.51.100.', 6: '2001:db8::' } : { 4: `192.168.${leg}.`, 6: `fd00:${leg}::` };
}

/** The gateway's routing table that sends everything down one leg. */
function tableOf(leg: Leg): string {
  return String(1000 + leg.gateway.index);
}

async function buildLeg(sandbox: Sandbox, gateway: Port, subnet: Subnet, options: TopologyOptions): Promise<Leg> {
  const own = port(await sandbox.host(), 'eth0', subnet, HOST_NUMBER.host);
  let leg: Leg = { ...own, gateway, nextHop: gateway, gatewayNextHop: own };
  if (options.bottleneck === undefined) {
    await connect(gateway, own, options.offloads);
  } else {
    const modem = await sandbox.host({ forwarding: true });
    const inner = port(modem, 'inner', subnet, HOST_NUMBER.modem);
    const outer = port(modem, 'outer', subnet, HOST_NUMBER.modem);
    await Promise.all([connect(gateway, inner, options.offloads), connect(outer, own, options.offloads)]);
    await Promise.all([
      makeModem({ port: inner, neighbour: gateway }, { port: outer, neighbour: own }, options.bottleneck),
      inBothFamilies(gateway.host, (family) => [['route', 'add', own.address[family], ...via(gateway, inner, family)]]),
      inBothFamilies(own.host, (family) => [['route', 'add', gateway.address[family], ...via(own, outer, family)]]),
    ]);
    leg = { ...leg, nextHop: outer, gatewayNextHop: inner };
  }
  await inBothFamilies(own.host, (family) => [['route', 'add', 'default', ...via(own, leg.nextHop, family)]]);
  return leg;
}

/** Gives a leg's host more addresses, and tells the gateway where they are. */
export async function addAddresses(leg: Leg, addresses: readonly string[]): Promise<void> {
  const fresh = [...new Set(addresses)].filter((address) => address !== leg.address[familyOfText(address)]);
  const towards = (address: string): string[] => via(leg.gateway, leg.gatewayNextHop, familyOfText(address));
  await Promise.all([
    // On the loopback interface an address is used only by programs that ask for it.
    leg.host.batch(
      'ip',
      fresh.map((address) => ['address', 'replace', address, 'dev', 'lo']),
    ),
    leg.gateway.host.batch(
      'ip',
      fresh.map((address) => ['route', 'replace', address, ...towards(address)]),
    ),
  ]);
}

/** Makes the gateway send packets for each `dst` along the given route. */
export async function steer(topology: Topology, ways: readonly { route: Route; dst: string }[]): Promise<void> {
  await inBothFamilies(topology.gateway, (family) => {
    const distinct = new Map(ways.map((way) => [`${way.route.input} ${way.dst}`, way]));
    return [...distinct.values()]
      .filter(({ dst }) => familyOfText(dst) === family)
      .map(({ route, dst }) => [
        ...['rule', 'add', 'priority', RULE_PRIORITY.steered, 'iif', route.input, 'to', dst],
        ...['lookup', tableOf(topology.leg(route.output))],
      ]);
  });
}

function masquerade({ gateway }: Leg): Promise<string> {
  const chain = `type nat hook postrouting priority srcnat; oif ${gateway.index} masquerade;`;
  return gateway.host.run('nft', ['-f', '-'], `table ip lab { chain nat { ${chain} }; }\n`);
}

export async function buildTopology(sandbox: Sandbox, options: TopologyOptions = {}): Promise<Topology> {
  const { lan = 'lan0', wan = 'wan0', legs = [], subnet = standardSubnet } = options;
  const gateway = await sandbox.host({ forwarding: true });
  const build = (device: string, number: number): Promise<Leg> => {
    const own = port(gateway, device, subnet(number), HOST_NUMBER.gateway);
    return buildLeg(sandbox, own, subnet(number), number === 0 ? options : { ...options, bottleneck: undefined });
  };
  const all = await Promise.all([build(wan, 0), build(lan, 1), ...legs.map((device, at) => build(device, 2 + at))]);
  const [outside, inside, ...further] = all;
  await inBothFamilies(gateway, (family) => [
    ['route', 'add', 'default', ...via(outside.gateway, outside.gatewayNextHop, family)],
    ...all.map((leg) => [
      'route',
      'add',
      'default',
      ...via(leg.gateway, leg.gatewayNextHop, family),
      'table',
      tableOf(leg),
    ]),
    ...further.map((leg, at) => {
      const network = `${subnet(2 + at)[family]}0/${PREFIX_LENGTH[family]}`;
      return ['rule', 'add', 'priority', RULE_PRIORITY.furtherLeg, 'to', network, 'lookup', tableOf(leg)];
    }),
    ['rule', 'add', 'priority', RULE_PRIORITY.across, 'iif', lan, 'lookup', tableOf(outside)],
    ['rule', 'add', 'priority', RULE_PRIORITY.across, 'iif', wan, 'lookup', tableOf(inside)],
  ]);
  await Promise.all([
    options.nat === true && masquerade(outside),
    addAddresses(inside, options.insideAddresses ?? []),
    addAddresses(outside, options.outsideAddresses ?? []),
  ]);
  const leg = (device: string): Leg => {
    const found = all.find((it) => it.gateway.device === device);
    if (found === undefined) throw new Error(`the gateway has no interface ${device}`);
    return found;
  };
  return { gateway, inside, outside, leg };
}

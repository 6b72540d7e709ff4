import * as z from 'zod';
import { formatAddressRange, hostBits, parseAddress, parseAddressRange, familyOf } from '../../net/address.ts';
import { parseDuration } from '../../net/duration.ts';
import { splitEndpoint } from '../../net/endpoint.ts';
import { PORT, VLAN } from '../../net/header-fields.ts';
import { parseNumberRange } from '../../net/numbers.ts';
import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import { ADDRESS_SOURCES, FIREWALL_ACTIONS, ZONES } from '../../pipeline/router.ts';
import { framingKeys } from '../framing.ts';
import { LIMITS } from '../limits.ts';
import { matchSchema } from '../match-schema.ts';
import { secret } from '../secret.ts';
import { choice, description, flag, interfaceName, items, name, namedBy, whole } from '../values.ts';
import { checkForHost, credential, domain, hostAddress, hostName, mac, spelledAs } from './values.ts';

const note = description.optional().describe('A note for people');
const interfaceNames = items('an interface name');

export const interfacesSchema = z
  .array(
    z.strictObject({
      name: interfaceName.describe("The kernel's name for the interface"),
      description: note,
      ...framingKeys,
      zone: choice('zone', ZONES).optional().describe('Nothing new comes in from an outside interface'),
      addresses: items('an address with its prefix length, dhcp, dhcpv6 or slaac', ADDRESS_SOURCES).optional().meta({
        description: 'Static addresses such as 192.168.1.1/24, and ways to get others',
        byDefault: 'left alone',
      }),
      mac: mac.optional().describe('The port with this MAC address is given the name'),
      enabled: flag
        .optional()
        .meta({ description: 'Whether the interface is up', byDefault: 'true, if Weir sets up more than its framing' }),
      mtu: whole('MTU', 576, 65535)
        .optional()
        .meta({ description: 'The largest IP packet', byDefault: 'left alone; 1492 for PPPoE' }),
      'clamp-mss': flag.optional().meta({
        description: 'Tell TCP connections through the interface of its MTU',
        byDefault: 'true for PPPoE and for an mtu below 1500',
      }),
      vlan: z
        .strictObject({
          parent: interfaceName.describe('The interface that carries the tagged frames'),
          id: whole('VLAN', VLAN.min, VLAN.max).describe('The number in the tag'),
        })
        .optional()
        .describe('Makes this an 802.1Q VLAN'),
      bridge: z
        .strictObject({
          ports: interfaceNames.describe('The interfaces that it joins'),
          stp: flag.optional().meta({ description: 'Run the spanning tree protocol', byDefault: 'false' }),
        })
        .optional()
        .describe('Makes this a bridge'),
      pppoe: z
        .strictObject({
          parent: interfaceName.describe('The interface that leads to the modem'),
          user: credential('user name').describe('The name that the provider gave'),
          password: secret('PPPoE password', credential('password')).describe('Its password, for CHAP or PAP'),
          service: credential('service name')
            .optional()
            .meta({ description: 'The service to ask for', byDefault: 'any' }),
        })
        .optional()
        .describe('Makes this a PPPoE session, which gets an IPv4 address and the default route'),
      'request-prefix': whole('prefix length', 32, 64)
        .optional()
        .meta({ description: 'The length of the IPv6 prefix to ask for here', byDefault: "the provider's choice" }),
      'delegated-prefix': z
        .strictObject({
          from: interfaceName.describe('The interface that asks the provider for a prefix'),
          subnet: whole('subnet number', 0, 65535).optional().meta({ description: 'Which /64 of it', byDefault: '0' }),
        })
        .optional()
        .describe('Gives the interface a /64 of a delegated IPv6 prefix'),
    }),
  )
  .max(LIMITS.interfaces);

const destination = spelledAs('a prefix or default', ['default', '10.0.0.0/8'], (text) => {
  if (/^default$/i.test(text)) return 'default';
  const range = parseAddressRange(text);
  if (hostBits(range) === undefined) throw new Refusal(`${quote(text)} is a range`, 'a route takes a prefix');
  return formatAddressRange(range);
});

/** Two routes with one such name would take the same place in the kernel. */
function nameRoute({ to, via, metric }: { to?: string; via?: string; metric?: number }): string | undefined {
  const isIpv6Default = to === 'default' && via !== undefined && familyOf(parseAddress(via)) === 6;
  return to && `${to}${isIpv6Default ? '6' : ''}${metric ? `@${metric}` : ''}`;
}

export const routesSchema = z
  .array(
    namedBy(
      nameRoute,
      z.strictObject({
        name: name
          .optional()
          .meta({ description: 'What the shell calls the route', byDefault: 'made from to and metric' }),
        to: destination
          .optional()
          .meta({ description: 'A prefix, or default for all of the family of via', byDefault: 'the name' }),
        via: hostAddress.optional().describe('The next router'),
        interface: interfaceName.optional().meta({ description: 'Where the packets leave', byDefault: 'where via is' }),
        unreachable: flag
          .optional()
          .meta({ description: 'Refuse the packets, in place of via and interface', byDefault: 'false' }),
        metric: whole('metric', 0, 65535)
          .optional()
          .meta({ description: 'Of two routes to one prefix the lower is used', byDefault: '0' }),
        description: note,
      }),
    ),
  )
  .max(LIMITS.routes);

const ports = spelledAs('a port or a range of ports', ['8080', '6000-6010'], (text) => {
  if (parseNumberRange(PORT, text).from === 0n) throw new Refusal('port 0 cannot be forwarded');
  return text;
});

const target = spelledAs('an address with an optional port', ['192.168.1.10:80'], (text) => {
  checkForHost(parseAddress(splitEndpoint(text).host));
  return text;
});

export const natSchema = z.strictObject({
  masquerade: interfaceNames.optional().describe("IPv4 that leaves by these interfaces gets the interface's address"),
  forwards: z
    .array(
      z.strictObject({
        name: name.describe('Any printable text'),
        interface: interfaceName.describe('The interface whose addresses are forwarded'),
        protocol: items('tcp or udp', ['tcp', 'udp']).describe('tcp, udp or both'),
        port: ports.describe('The port, or range of ports, that is called'),
        to: target.describe('The inside address, with a port if it is another: 192.168.1.10:80 or [fd00::10]:80'),
        from: items('an address, a prefix, a range or a network')
          .optional()
          .meta({ description: 'Who may call from outside', byDefault: 'anyone' }),
        description: note,
      }),
    )
    .max(LIMITS.forwards)
    .optional()
    .describe('Ports of the gateway that lead to inside hosts, from outside and from inside'),
});

const places = (more: readonly string[]): z.ZodType<z.output<typeof interfaceNames>> =>
  items('a zone or an interface', [...ZONES, ...more]);

export const firewallSchema = z.strictObject({
  rules: z
    .array(
      z.strictObject({
        name: name.describe('Any printable text'),
        action: choice('action', FIREWALL_ACTIONS).describe(
          'What becomes of a new connection; reject tells the caller',
        ),
        from: places([])
          .optional()
          .meta({ description: 'The zones or interfaces that it arrives on', byDefault: 'any' }),
        to: places(['gateway']).optional().meta({
          description: 'Those that it leaves by, or gateway for the gateway itself',
          byDefault: 'any, and the gateway',
        }),
        match: matchSchema
          .optional()
          .meta({ description: 'Which connections, by their first packet', byDefault: 'all' }),
        description: note,
      }),
    )
    .max(LIMITS.firewallRules)
    .optional()
    .describe('Tried in order for each new connection; the first that matches decides'),
});

const LEASE_SECONDS = { least: 120, most: 365 * 86_400 };

const leaseTime = spelledAs('a length of time', ['30m', '12h', '7d'], (text) => {
  const seconds = parseDuration(text);
  if (seconds >= LEASE_SECONDS.least && seconds <= LEASE_SECONDS.most) return text;
  throw new Refusal(`a lease of ${quote(text)} is out of range`, 'use 2m to 365d');
});

const pool = spelledAs('a range of IPv4 addresses', ['192.168.1.100-192.168.1.199'], (text) => {
  if (familyOf(parseAddressRange(text).from) === 4) return text;
  throw new Refusal(
    `the range ${quote(text)} is IPv6`,
    'IPv6 hosts make their own addresses from router advertisements',
  );
});

export const DEFAULT_LEASE = '12h';

export const dhcpSchema = z
  .array(
    z.strictObject({
      name: name.describe('Any printable text'),
      interface: interfaceName.describe('Where the clients are'),
      range: pool.optional().meta({ description: 'The addresses to hand out', byDefault: 'only the reservations' }),
      'lease-time': leaseTime
        .optional()
        .meta({ description: 'How long a client may keep its address', byDefault: DEFAULT_LEASE }),
      domain: domain.optional().describe("The clients' search domain, in which their names resolve"),
      'name-servers': items('an address')
        .optional()
        .meta({ description: 'The DNS servers that clients are given', byDefault: 'the gateway' }),
      'router-advertisements': flag
        .optional()
        .meta({ description: "Advertise the interface's IPv6 prefixes", byDefault: 'true, if it has any' }),
      reservations: z
        .array(
          z.strictObject({
            name: hostName.describe('The name of the host, in DNS and in matches'),
            mac: mac.describe('Its MAC address'),
            address: hostAddress.describe('The IPv4 address that it always gets'),
            description: note,
          }),
        )
        .max(LIMITS.reservations)
        .optional()
        .describe('Hosts with fixed addresses'),
      description: note,
    }),
  )
  .max(LIMITS.interfaces);

export interface RouterSections {
  readonly interfaces?: z.output<typeof interfacesSchema> | undefined;
  readonly routes?: z.output<typeof routesSchema> | undefined;
  readonly nat?: z.output<typeof natSchema> | undefined;
  readonly firewall?: z.output<typeof firewallSchema> | undefined;
  readonly dhcp?: z.output<typeof dhcpSchema> | undefined;
}

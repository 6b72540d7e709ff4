// One dhcpcd for each family of each interface, so that a change to one leaves the others' leases alone.
import type { Family } from '../../../net/address.ts';
import type { RouterInterface } from '../../../pipeline/router.ts';
import { FILES, lines, word, type Machine, type Program } from './program.ts';

const HOME = '/var/lib/dhcpcd';
const [LEASED_SERVERS, ADVERTISED_SERVERS] = FILES.learnt;

/** Takes the place of the stock hooks, and only notes name servers. It holds nothing from the configuration. */
const HOOK = `#!/bin/sh
set -f
umask 077
case $reason in
  ROUTERADVERT) file=${ADVERTISED_SERVERS} servers="$nd1_rdnss1_servers $nd2_rdnss1_servers" ;;
  BOUND* | RENEW* | REBIND* | REBOOT* | INFORM*)
    file=${LEASED_SERVERS} servers="$new_domain_name_servers $new_dhcp6_name_servers" ;;
  EXPIRE* | NAK | NOCARRIER) file=${LEASED_SERVERS} servers= ;;
  *) exit 0 ;;
esac
cd ${HOME} || exit
text=$(for server in $servers; do echo "nameserver $server"; done)
[ "$text" = "$(cat $file 2>/dev/null)" ] || { echo "$text" >$file.new && mv $file.new $file; }
`;

/** dhcpcd separates its privileges if it finds its user, and ends if it then cannot become that user. */
const ONLY_ROOT = 'root:x:0:0:root:/root:/bin/sh\n';

/** The interfaces that take a subnet of the prefix that is delegated to `link`. */
const takers = (link: RouterInterface, all: readonly RouterInterface[]): RouterInterface[] =>
  all.filter(({ delegated, up }) => delegated?.from === link.name && up !== false);

export const wantsIpv6 = (link: RouterInterface, all: readonly RouterInterface[]): boolean =>
  link.sources.some((source) => source !== 'dhcp') || takers(link, all).length > 0;

const IPV4 = lines(
  'clientid',
  'noarp',
  'noipv4ll',
  'require dhcp_server_identifier',
  'option domain_name_servers, classless_static_routes',
);

function ipv6({ name, sources, requestedPrefix }: RouterInterface, inner: readonly RouterInterface[]): string {
  const subnets = inner.map((it) => `${word(it.name)}/${it.delegated?.subnet ?? 0}/64`);
  const hint = requestedPrefix === undefined ? '' : `/::/${requestedPrefix}`;
  return lines(
    'duid ll',
    'option dhcp6_name_servers',
    'noipv6rs',
    `interface ${word(name)}`,
    // Only advertisements give the default route.
    'ipv6rs',
    'iaid 1',
    !sources.includes('slaac') && 'ipv6ra_noautoconf',
    sources.includes('dhcpv6') && 'ia_na 1',
    subnets.length > 0 && `ia_pd 2${hint} ${subnets.join(' ')}`,
    !sources.includes('dhcpv6') && subnets.length === 0 && 'nodhcp6',
  );
}

/** dhcpcd marks its addresses noprefixroute, and its routes with the protocol that gave them. */
function leftovers(family: Family, name: string, inner: readonly string[]): string[][] {
  const ip = (...words: string[]): string[] => [`-${family}`, ...words];
  return [
    ...[name, ...inner].flatMap((device) => [
      ip('route', 'flush', 'dev', device, 'protocol', 'dhcp'),
      ip('address', 'flush', 'dev', device, 'scope', 'global', 'noprefixroute'),
      ...(family === 6 ? [ip('link', 'set', 'dev', device, 'addrgenmode', 'eui64')] : []),
    ]),
    ...(family === 6 ? [ip('route', 'flush', 'dev', name, 'protocol', 'ra')] : []),
    // The route that refuses the rest of a delegated prefix.
    ...(inner.length > 0 ? [ip('route', 'flush', 'type', 'unreachable', 'protocol', 'dhcp')] : []),
  ];
}

function client(name: string, family: Family, settings: string, inner: readonly string[], machine: Machine): Program {
  const general = lines('persistent', 'nodev', 'nodelay', `script ${HOME}/${FILES.hook}`);
  return {
    id: `dhcpcd${family}.${word(name)}`,
    command: 'dhcpcd',
    package: 'dhcpcd-base',
    args: [`-${family}`, '--nobackground', '--config', `${HOME}/dhcpcd.conf`, '--', name],
    interface: name,
    family,
    home: HOME,
    files: { 'dhcpcd.conf': general + settings, [FILES.hook]: HOOK, ...(machine.hasOnlyRoot && { passwd: ONLY_ROOT }) },
    overlays: machine.hasOnlyRoot ? { '/etc/passwd': 'passwd' } : {},
    hidesRun: true,
    needs: name,
    follows: [name, ...inner],
    greeting: 'starting',
    graceMs: 300,
    release: { signal: 'SIGALRM', commands: leftovers(family, name, inner) },
  };
}

export function dhcpcd(link: RouterInterface, all: readonly RouterInterface[], machine: Machine): Program[] {
  const inner = takers(link, all);
  const names = inner.map(({ name }) => name);
  // PPP has no MAC address, and dhcpcd would take the loopback's zeros.
  const duidOf = link.virtual?.kind === 'pppoe' ? link.virtual.parent : link.name;
  return [
    ...(link.sources.includes('dhcp') ? [client(link.name, 4, IPV4, [], machine)] : []),
    ...(wantsIpv6(link, all) ? [{ ...client(link.name, 6, ipv6(link, inner), names, machine), duidOf }] : []),
  ];
}

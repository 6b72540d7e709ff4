// One pppd for each PPPoE session. Its folder stands in for /etc/ppp, so no stock option or hook applies.
import type { RouterInterface } from '../../../pipeline/router.ts';
import { wantsIpv6 } from './dhcpcd.ts';
import { lines, word, type Program } from './program.ts';

const PPPOE_MTU = 1492;
/** Behind static routes, and near dhcpcd's. pppd adds no default route where one has the same metric. */
const FIRST_METRIC = 900;
const REDIAL_SECONDS = 3;
/** The wait for an offer doubles twice before pppd starts over. */
const FIRST_DISCOVERY_SECONDS = 2;
const ECHO = { seconds: 5, misses: 4 };

/** Between quotes, pppd gives a meaning only to these two characters. */
const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;

export function pppd(link: RouterInterface, all: readonly RouterInterface[]): Program[] {
  const { name, virtual, mtu = PPPOE_MTU } = link;
  if (virtual?.kind !== 'pppoe') return [];
  const place = all.filter((it) => it.virtual?.kind === 'pppoe').indexOf(link);
  const options = lines(
    'plugin pppoe.so',
    `nic-${word(virtual.parent)}`,
    virtual.service !== undefined && `rp_pppoe_service ${quoted(virtual.service)}`,
    `pppoe-padi-timeout ${FIRST_DISCOVERY_SECONDS}`,
    `ifname ${word(name)}`,
    `user ${quoted(virtual.user)}`,
    `password ${quoted(virtual.password)}`,
    ...['hide-password', 'noauth', 'noipdefault', 'usepeerdns', 'noccp'],
    ...['defaultroute', `defaultroute-metric ${FIRST_METRIC + place}`],
    ...[`mtu ${mtu}`, `mru ${mtu}`],
    wantsIpv6(link, all) ? '+ipv6' : 'noipv6',
    ...['persist', 'maxfail 0', `holdoff ${REDIAL_SECONDS}`],
    ...[`lcp-echo-interval ${ECHO.seconds}`, `lcp-echo-failure ${ECHO.misses}`],
  );
  return [
    {
      id: `pppd.${name}`,
      command: 'pppd',
      package: 'ppp',
      args: ['nodetach'],
      interface: name,
      home: '/etc/ppp',
      files: { options },
      hidesRun: true,
      needs: virtual.parent,
      follows: [virtual.parent],
      greeting: 'loaded',
      graceMs: 500,
    },
  ];
}

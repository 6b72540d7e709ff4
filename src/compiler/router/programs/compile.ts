import type { Router } from '../../../pipeline/router.ts';
import { chronyd } from './chronyd.ts';
import { dhcpcd } from './dhcpcd.ts';
import { dnsmasq } from './dnsmasq.ts';
import { pppd } from './pppd.ts';
import type { Machine, Program } from './program.ts';

/** The programs that must run. Equal settings give equal values. */
export function compilePrograms(router: Router, ntpServers: readonly string[], machine: Machine): Program[] {
  const { interfaces, dhcp } = router;
  const enabled = interfaces.filter(({ up }) => up !== false);
  return [
    ...dnsmasq(dhcp, machine),
    ...enabled.flatMap((link) => [...pppd(link, interfaces), ...dhcpcd(link, interfaces, machine)]),
    ...chronyd(ntpServers, machine),
  ];
}

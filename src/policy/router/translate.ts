// The router's sections as a pure function to its model.
import type { Router } from '../../pipeline/router.ts';
import type { Context } from '../context.ts';
import type { Networks } from '../networks.ts';
import type { Salvaged } from '../problems.ts';
import { readDhcp } from './dhcp.ts';
import { readRules } from './firewall.ts';
import { hasOwnIpv6, readInterfaces } from './interfaces.ts';
import { readLinks } from './links.ts';
import { readNat } from './nat.ts';
import { readRoutes } from './routes.ts';
import type { RouterSections } from './schema.ts';

export function translateRouter(sections: Salvaged<RouterSections>, networks: Networks, context: Context): Router {
  const { problems } = context;
  const interfaces = readInterfaces(readLinks(sections.interfaces, problems), problems);
  const nat = readNat(sections.nat, interfaces, networks, problems);
  const routed = interfaces.filter((it) => it.addresses ?? it.delegated ?? it.virtual?.kind === 'pppoe');
  const forwards = routed.length > 1 || nat.masquerade.length + nat.forwards.length > 0;
  return {
    interfaces,
    routes: readRoutes(sections.routes, interfaces, problems),
    ...nat,
    rules: readRules(sections.firewall, interfaces, context),
    dhcp: readDhcp(sections.dhcp, interfaces, problems),
    // Forwarding IPv6 stops the kernel from heeding routers, so it is not turned on for a gateway that has no use for it.
    forwarding: { 4: forwards, 6: forwards && interfaces.some(hasOwnIpv6) },
  };
}

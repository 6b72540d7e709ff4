// The reference for what the firewall does with a forwarded packet that opens a connection.
import { holds } from '../net/subnet.ts';
import { IP_PROTOCOL } from '../net/header-fields.ts';
import { contains, range } from '../net/ranges.ts';
import { boxesOf, inBox, type Packet } from './match.ts';
import type { FirewallRule, PortForward, Router } from './router.ts';

export interface FirewallTrace {
  readonly action: FirewallRule['action'];
  /** What decided: a rule or a forward of this name, the zone of this interface, or nothing. */
  readonly by: 'rule' | 'forward' | 'zone' | 'default';
  readonly name: string | null;
}

export const outsideOf = ({ interfaces }: Router): string[] =>
  interfaces.filter(({ zone }) => zone === 'outside').map(({ name }) => name);

export const hasFirewall = (router: Router): boolean => router.rules.length > 0 || outsideOf(router).length > 0;

/** The packet is seen from inside NAT, so this says whether it could have come through the forward. */
function leadsTo({ protocols, ports, to, toPort, from }: PortForward, packet: Packet): boolean {
  return (
    packet.dst === to &&
    protocols.some((name) => IP_PROTOCOL[name] === packet.protocol) &&
    holds(toPort === undefined ? ports : range(toPort), BigInt(packet.dstPort ?? -1)) &&
    (from === undefined || contains(from, packet.src))
  );
}

export function traceFirewall(router: Router, input: string, output: string, packet: Packet): FirewallTrace {
  const rule = router.rules.find(
    ({ from, to, match }) =>
      (from?.includes(input) ?? true) &&
      to !== 'gateway' &&
      (to?.includes(output) ?? true) &&
      boxesOf(match).some((box) => inBox(box, packet)),
  );
  if (rule) return { action: rule.action, by: 'rule', name: rule.name };
  const forward = router.forwards.find((it) => it.interface === input && leadsTo(it, packet));
  if (forward) return { action: 'accept', by: 'forward', name: forward.name };
  const isOutside = outsideOf(router).includes(input);
  return isOutside ? { action: 'drop', by: 'zone', name: input } : { action: 'accept', by: 'default', name: null };
}

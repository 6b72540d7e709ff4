import { familyOf, parseAddress } from '../../net/address.ts';
import { splitEndpoint } from '../../net/endpoint.ts';
import { PORT } from '../../net/header-fields.ts';
import { parseNumberRange } from '../../net/numbers.ts';
import { intersect } from '../../net/ranges.ts';
import { Refusal } from '../../net/refusal.ts';
import { didYouMean, quote } from '../../net/text.ts';
import type { PortForward, Router, RouterInterface } from '../../pipeline/router.ts';
import { readItems } from '../item-list.ts';
import { looksLikeAddress, parseWithAdvice, refuseName, type Networks } from '../networks.ts';
import type { Problems, Salvaged } from '../problems.ts';
import { checkInterfaceName, type Items } from '../values.ts';
import { each, listed } from './entries.ts';
import type { RouterSections } from './schema.ts';

const PROTOCOLS = ['tcp', 'udp'] as const;

function parseProtocol(text: string): readonly PortForward['protocols'][number][] {
  const found = PROTOCOLS.filter((word) => [word, 'both'].includes(text.toLowerCase()));
  if (found.length === 0) throw new Refusal(`${quote(text)} cannot be forwarded by port`, 'use tcp, udp or both');
  return found;
}

/** Whether `earlier` takes all of the calls to some port of `later`. */
function hides(earlier: PortForward, later: PortForward): boolean {
  return (
    earlier.interface === later.interface &&
    earlier.from === undefined &&
    familyOf(earlier.to) === familyOf(later.to) &&
    earlier.protocols.some((it) => later.protocols.includes(it)) &&
    intersect([earlier.ports], [later.ports]).length > 0
  );
}

export function readNat(
  section: Salvaged<RouterSections>['nat'],
  interfaces: readonly RouterInterface[],
  networks: Networks,
  problems: Problems,
): Pick<Router, 'masquerade' | 'forwards'> {
  const routed = (name: string): string => {
    const master = interfaces.find((it) => it.name === name)?.master;
    if (master === undefined) return checkInterfaceName(name);
    throw new Refusal(`${quote(name)} is a port of a bridge, and routes nothing`, `name ${master}`);
  };
  const masquerade = [...new Set(each(section?.masquerade, ['nat', 'masquerade'], problems, routed))];
  for (const name of masquerade) {
    if (interfaces.some((it) => it.name === name && it.zone !== undefined)) continue;
    problems.warn(
      ['nat', 'masquerade'],
      `${quote(name)} has no zone, so no firewall guards it`,
      'give it zone: outside',
    );
  }

  const forwards = new Map<string, PortForward>();
  for (const { name, entry, path } of listed(section?.forwards, ['nat', 'forwards'], 'forward', problems)) {
    const protocols = each(entry.protocol, [...path, 'protocol'], problems, parseProtocol)?.flat();
    const from =
      entry.from === undefined
        ? undefined
        : readItems(entry.from as Items, [...path, 'from'], problems, (text) =>
            looksLikeAddress(text)
              ? parseWithAdvice(text)
              : (networks.get(text.normalize('NFC')) ?? refuseName(text, networks, problems)),
          );
    const { interface: device, port, to } = entry;
    if (protocols === undefined || device === undefined || port === undefined || to === undefined) continue;
    problems.attempt([...path, 'interface'], () => routed(device));
    const { host, port: toPort } = splitEndpoint(to);
    const ports = parseNumberRange(PORT, port);
    const forward = {
      name,
      interface: device,
      protocols: [...new Set(protocols)],
      ports,
      to: parseAddress(host),
      toPort,
      from,
    };
    const [other] = [...forwards].find(([, it]) => hides(it, forward)) ?? [];
    if (other !== undefined) problems.error([...path, 'port'], `the forward ${quote(other)} takes this port already`);
    if (toPort !== undefined && ports.from !== ports.to) {
      problems.error([...path, 'to'], 'a range of ports is forwarded to the same ports', 'remove the port from "to"');
    }
    const family = familyOf(forward.to);
    if (from?.length && !from.some((it) => familyOf(it.from) === family)) {
      problems.warn([...path, 'from'], `none of these callers is IPv${family}, so none is forwarded to ${host}`);
    }
    const known = [...interfaces.map((it) => it.name), ...masquerade];
    if (known.length > 0 && !known.includes(device)) {
      const fix = didYouMean(device, known) ?? 'add it there';
      problems.warn([...path, 'interface'], `the interface ${quote(device)} is not listed under interfaces`, fix);
    }
    forwards.set(name, forward);
  }
  return { masquerade, forwards: [...forwards.values()] };
}

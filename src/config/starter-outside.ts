// Which interface faces the line.
import { Refusal } from '../net/refusal.ts';
import { didYouMean, quote } from '../net/text.ts';
import { Problems } from '../policy/problems.ts';
import { readLinks, type LinkNode } from '../policy/router/links.ts';
import type { Config } from './schema.ts';

const linksOf = (config: Config): LinkNode[] => readLinks(config.interfaces, new Problems());

/** The PPPoE session that runs over an interface, directly or through VLANs. */
function sessionOver(name: string, links: readonly LinkNode[], throughVlans: boolean): string | undefined {
  for (const { name: upper, virtual } of links) {
    if (virtual === undefined || virtual.kind === 'bridge' || virtual.parent !== name) continue;
    const session = virtual.kind === 'pppoe' ? upper : throughVlans ? sessionOver(upper, links, true) : undefined;
    if (session !== undefined) return session;
  }
  return undefined;
}

/** Whether the interface is only the wire under others, which see its packets as IP. */
function onlyCarries({ name, carries, entry }: LinkNode, links: readonly LinkNode[]): boolean {
  return sessionOver(name, links, false) !== undefined || (carries === true && entry.addresses === undefined);
}

/** The likeliest interfaces: one if that is clear. `defaultRoutes` are the interfaces that have one now. */
export function outsideCandidates(config: Config, defaultRoutes: readonly string[]): string[] {
  const links = linksOf(config);
  const outside = links
    .filter((it) => (it.zone ?? (it.virtual?.kind === 'pppoe' && 'outside')) === 'outside' && !onlyCarries(it, links))
    .map(({ name }) => name);
  const inside = links.filter(({ zone }) => zone === 'inside').map(({ name }) => name);
  const routed = [...new Set(defaultRoutes)].filter((name) => !inside.includes(name));
  const both = outside.filter((name) => routed.includes(name));
  const routes = inside.length > 0 || config.nat?.masquerade !== undefined;
  return ([both, outside].find((names) => names.length > 0) ?? routed).flatMap((name) => {
    const virtual = links.find((it) => it.name === name)?.virtual;
    // A bridge's own classes see only what is routed, so one that sits in the line is shaped on a port.
    return virtual?.kind === 'bridge' && !routes ? virtual.ports : name;
  });
}

/** Refuses an interface that classes would do nothing on. `present` are those of the machine. */
export function checkOutside(name: string, config: Config, present: readonly string[]): string {
  const links = linksOf(config);
  const known = [...new Set([...present, ...links.map((it) => it.name)])].filter((it) => it !== 'lo');
  if (!known.includes(name)) {
    throw new Refusal(
      `${quote(name)} is not an interface to a line`,
      didYouMean(name, known) ?? `use one of ${known.join(', ')}`,
    );
  }
  const link = links.find((it) => it.name === name);
  const session = link && onlyCarries(link, links) ? sessionOver(name, links, true) : undefined;
  if (session === undefined) return name;
  throw new Refusal(`classes on ${name} cannot see into the PPPoE session that it carries`, `use ${session}`);
}

import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import { MATCH_ALL, matchWith } from '../../pipeline/match.ts';
import { ZONES, type FirewallRule, type RouterInterface } from '../../pipeline/router.ts';
import type { Context } from '../context.ts';
import type { Salvaged } from '../problems.ts';
import { checkListed, each, listed } from './entries.ts';
import type { RouterSections } from './schema.ts';

const GATEWAY = 'gateway';

function interfacesAt(text: string, interfaces: readonly RouterInterface[]): string[] {
  const zone = ZONES.find((word) => word === text.toLowerCase());
  const found = interfaces.filter((it) => (zone === undefined ? it.name === text : it.zone === zone));
  const master = found[0]?.master;
  if (zone === undefined)
    checkListed(
      text,
      interfaces.map(({ name }) => name),
      [...ZONES, GATEWAY],
    );
  if (found.length === 0) throw new Refusal(`no interface has zone: ${text}`, 'give it to one under interfaces');
  if (zone === undefined && master !== undefined) {
    throw new Refusal(
      `${quote(text)} is a port of a bridge, and the firewall sees only what is routed`,
      `name ${master}`,
    );
  }
  return found.map(({ name }) => name);
}

export function readRules(
  section: Salvaged<RouterSections>['firewall'],
  interfaces: readonly RouterInterface[],
  { problems, matches, schedules }: Context,
): FirewallRule[] {
  return listed(section?.rules, ['firewall', 'rules'], 'rule', problems).flatMap((rule) => {
    const { entry, path } = rule;
    const from = each(entry.from, [...path, 'from'], problems, (text) => interfacesAt(text, interfaces))?.flat();
    const places = each(entry.to, [...path, 'to'], problems, (text) =>
      text.toLowerCase() === GATEWAY ? GATEWAY : interfacesAt(text, interfaces),
    );
    const match = entry.match === undefined ? MATCH_ALL : matches.read(entry.match, rule);
    if (entry.match?.vlan !== undefined) {
      problems.errorInKey(
        [...path, 'match', 'vlan'],
        'the firewall knows a VLAN by its interface',
        'name that in from or to',
      );
    }
    if (match === undefined || entry.action === undefined) return [];
    const common = { name: rule.name, from, match: matchWith(match, schedules.active), action: entry.action };
    const through = places?.filter((it) => it !== GATEWAY).flat();
    return [
      ...(places?.includes(GATEWAY) ? [{ ...common, to: GATEWAY } as const] : []),
      ...(through?.length === 0 ? [] : [{ ...common, to: through }]),
    ];
  });
}

// The traffic that is not classified, as rules that come first.
import { VLAN } from '../../net/header-fields.ts';
import type { Condition } from '../../pipeline/match.ts';
import type { Element, Rule } from '../../pipeline/model.ts';
import type { Problems } from '../problems.ts';
import { listed } from '../router/entries.ts';
import { isSound, SECTION } from './entries.ts';
import { readNumbers } from './groups.ts';
import type { BwmSection } from './schema.ts';
import { arrivingIn, crossing } from './selector.ts';
import { mirror } from './views.ts';

export function readExemptions(
  section: BwmSection,
  outside: readonly string[],
  next: Element,
  problems: Problems,
): Rule[] {
  const rules: Rule[] = [];
  const add = (name: string, conditions: readonly Condition[]): void =>
    void rules.push({ name, note: 'exempt', match: { operator: 'and', conditions }, next });
  if (section['outside-only']) {
    if (outside.length === 0)
      problems.error([SECTION, 'outside-only'], 'no interface leads to a default gateway', 'give one zone: outside');
    add(
      'outside-only',
      (['in', 'out'] as const).map((it) => crossing(it, 'not outside', outside, false)),
    );
  }
  for (const { name, entry, path } of listed(section.exempt, [SECTION, 'exempt'], 'exemption', problems)) {
    const { from, to, vlan, direction } = entry;
    const vlans = vlan === undefined ? undefined : readNumbers(VLAN, vlan, [...path, 'vlan'], problems);
    if ((from ?? to ?? vlan) === undefined && isSound(entry, problems))
      problems.error([...path, 'name'], 'this would exempt everything', 'give it from, to or vlan');
    const conditions = [
      ...(from === undefined ? [] : [crossing('in', from, [from])]),
      ...(to === undefined ? [] : [crossing('out', to, [to])]),
      ...(vlans ? [arrivingIn([vlan].flat().join(', '), vlans)] : []),
    ];
    add(name, conditions);
    if (direction === 'two-way') add(name, conditions.map(mirror));
  }
  return rules;
}

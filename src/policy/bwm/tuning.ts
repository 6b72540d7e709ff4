// Holds a configuration to the sizes under `limits`.
import { grouped } from '../../net/text.ts';
import type { Networks } from '../networks.ts';
import type { Problems, Salvaged } from '../problems.ts';
import { SECTION } from './entries.ts';
import { limitOf, TUNING, type BwmSection } from './schema.ts';

export function checkTuning(section: Salvaged<BwmSection>, networks: Networks, problems: Problems): void {
  const { rules = [], filters = [], limits } = section;
  const parents = new Set(rules.map((it) => it?.parent));
  const largest = (isSingle: boolean): number =>
    limits === undefined
      ? 0
      : [...networks.values()].reduce(
          (most, set) => Math.max(most, set.filter((it) => (it.from === it.to) === isSingle).length),
          0,
        );
  const used: Partial<Record<keyof typeof TUNING, number | undefined>> = {
    rules: rules.length,
    'leaves-percent': Math.ceil(
      (100 * rules.filter((it) => !parents.has(it?.name)).length) / limitOf(section, 'rules'),
    ),
    networks: limits?.networks && networks.size,
    'network-addresses': largest(true),
    'network-ranges': largest(false),
    filters: filters.length,
    contents: filters.filter((it) => it?.content).length,
  };
  for (const key of ['filter-groups', 'filter-policies', 'application-ports', 'mac-groups'] as const)
    used[key] = section[key]?.length;
  for (const key of Object.keys(used) as (keyof typeof used)[]) {
    const [count = 0, most, [what, , highest]] = [used[key], limitOf(section, key), TUNING[key]];
    if (count <= most || (key === 'leaves-percent' && most === highest)) continue;
    problems.errorInKey(
      limits?.[key] === undefined ? [SECTION] : [SECTION, 'limits', key],
      `there are ${grouped(count)} ${what}; the limit is ${grouped(most)}`,
      most < highest ? 'raise it, or remove some' : 'remove some',
    );
  }
}

// The same conditions, for the packets that come back, and as they hold outside NAT.
import { alternativesOf, type Box, type Condition } from '../../pipeline/match.ts';
import type { Test } from '../../pipeline/tests.ts';

const PAIRS = [
  ['src', 'dst'],
  ['src-port', 'dst-port'],
  ['src-domain', 'dst-domain'],
  ['the way in', 'the way out'],
  ['the VLAN coming in', 'the VLAN going out'],
] as const;
const OPPOSITES = new Map<string, string>(PAIRS.flatMap(([a, b]) => [[a, b] as const, [b, a] as const]));

const without = (box: Box): Box =>
  Object.fromEntries(Object.entries<unknown>(box).filter(([, it]) => it !== undefined));

function mapBoxes(condition: Condition, change: (box: Box) => Box): Condition {
  const [box = {}, ...others] = alternativesOf(condition).map((it) => without(change(it)));
  return { ...condition, box, ...(others.length > 0 && { others }) };
}

function mirrorBox({ vlan, tests = [], ...box }: Box): Box {
  const turned = tests.map((it): Test =>
    'passage' in it ? { ...it, passage: it.passage === 'in' ? 'out' : 'in' } : it,
  );
  if (vlan) turned.push({ kind: 'vlan', passage: 'in', vlans: vlan });
  const { src: dst, dst: src, srcPort: dstPort, dstPort: srcPort } = box;
  return { ...box, src, dst, srcPort, dstPort, tests: turned.length > 0 ? turned : undefined };
}

export function mirror(condition: Condition): Condition {
  const { key, domains } = condition;
  return {
    ...mapBoxes(condition, mirrorBox),
    key: OPPOSITES.get(key) ?? key,
    ...(domains && { domains: { ...domains, end: domains.end === 'src' ? 'dst' : 'src' } }),
  };
}

export function outsideNat(condition: Condition): Condition {
  const moved = mapBoxes(condition, ({ src, dst, srcPort, dstPort, ...rest }) => {
    if ((src ?? dst ?? srcPort ?? dstPort) === undefined) return rest;
    return {
      ...rest,
      tests: [...(rest.tests ?? []), { kind: 'translated', box: without({ src, dst, srcPort, dstPort }) }],
    };
  });
  return /^(src|dst)/.test(moved.key) ? { ...moved, key: `${moved.key} after NAT` } : moved;
}

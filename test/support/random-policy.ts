// Seeded class trees, and packets that lie on and around the edges of their matches.
import type { ClassEntry } from './classes.ts';
import type { PacketFields } from './gateway.ts';

export class Dice {
  constructor(private state: number) {}

  /** From 0 up to, but not including, `limit`. */
  below(limit: number) {
    this.state = (this.state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % limit;
  }

  chance(percent: number) {
    return this.below(100) < percent;
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)];
  }

  some<T>(make: () => T) {
    return Array.from({ length: this.pick([1, 1, 1, 2, 3]) }, make);
  }
}

const HOSTS = 256;
const host = (end: string, family: number, number: number) =>
  family === 4
    ? `10.${end === 'src' ? 1 : 2}.0.${number}`
    : `fd00:${end === 'src' ? 'a' : 'b'}::${number.toString(16)}`;

function address(dice: Dice, end: string, narrow: boolean) {
  const [family, first] = [dice.pick([4, 4, 6]), dice.below(HOSTS)];
  const free = narrow ? dice.pick([0, 1, 1, 1]) : dice.below(9);
  if (!narrow && dice.chance(25)) {
    return `${host(end, family, first)}-${host(end, family, first + dice.below(HOSTS - first))}`;
  }
  return `${host(end, family, (first >> free) << free)}/${(family === 4 ? 32 : 128) - free}`;
}

function span(dice: Dice, first: number, size: number) {
  const low = dice.below(size);
  return dice.chance(60) ? first + low : `${first + low}-${first + low + dice.below(size - low)}`;
}

const KEYS = ['src', 'dst', 'protocol', 'src-port', 'dst-port', 'dscp', 'tos'];

function match(dice: Dice, keys: readonly string[], narrow: boolean) {
  const made: Record<string, unknown> = {};
  for (const key of keys) {
    if (key === 'src' || key === 'dst') made[key] = dice.some(() => address(dice, key, narrow));
    if (key.endsWith('port')) made[key] = dice.some(() => (narrow ? 1000 + dice.below(24) : span(dice, 1000, 24)));
    if (key === 'protocol') made[key] = [dice.pick(['tcp', 'udp', 'sctp']), dice.pick(['udp', 'icmp', 'gre', '40-50'])];
    if (key === 'dscp') made[key] = dice.some(() => span(dice, 0, 64));
    if (key === 'tos') Object.assign(made, { tos: dice.below(256), 'tos-mask': dice.pick([0x03, 0xe0, 0x15, 0x81]) });
  }
  return keys.length > 1 && dice.chance(25) ? { ...made, operator: 'or' } : made;
}

/** One tree whose rates hold nothing back. Some families of siblings are long, so that lookups are used as well as tests. */
export function randomTree(dice: Dice, direction: string, marks = true) {
  const classes: ClassEntry[] = [];
  const grow = (parent: string, rate: number, depth: number) => {
    const size = depth === 0 ? dice.pick([1, 1, 2]) : dice.pick(classes.length > 150 ? [1] : [1, 2, 3, 6, 20, 90]);
    const someKeys = () => [...new Set(dice.some(() => dice.pick(KEYS)))];
    const styles = dice.some(someKeys);
    for (let made = 0; made < size; made++) {
      const name = `${direction}-${classes.length}`;
      const takesAll = depth === 0 ? made === size - 1 && dice.chance(85) : dice.chance(size > 6 ? 0 : 8);
      const isFilter = depth > 0 && dice.chance(8);
      const own = isFilter ? 0 : Math.floor(rate / size / 1000) * 1000;
      const mark = dice.chance(50) ? dice.below(64) : { tos: dice.below(256), mask: 1 + dice.below(255) };
      classes.push({
        name,
        parent,
        rate: own,
        ...(isFilter && { bounded: true }),
        ...(dice.chance(15) && { order: dice.below(200) }),
        ...(!takesAll && { match: match(dice, dice.chance(85) ? dice.pick(styles) : someKeys(), size > 20) }),
        ...(marks && !isFilter && dice.chance(20) && { mark }),
      });
      if (!isFilter && depth < 7 && (depth === 0 || dice.chance(size > 6 ? 4 : 45))) grow(name, own, depth + 1);
    }
  };
  grow(direction, dice.pick([400e6, 10e9]), 0);
  return classes;
}

export function randomPacket(dice: Dice): PacketFields {
  const family = dice.pick([4, 6]);
  const protocol = dice.pick([6, 6, 17, 17, 17, 132, 47, 50, family === 4 ? 1 : 58]);
  const hasPorts = [6, 17, 132].includes(protocol);
  return {
    src: host('src', family, dice.below(HOSTS)),
    dst: host('dst', family, dice.below(HOSTS)),
    protocol,
    tos: dice.below(256),
    frameBytes: 100 + dice.below(400),
    ...(hasPorts && { srcPort: 999 + dice.below(26), dstPort: 999 + dice.below(26) }),
  };
}

// Which name each port gets. The kernel numbers ports as their drivers load, which may differ from one start to the next.

export interface Port {
  /** Where it is plugged in: its device's path in sysfs. */
  readonly place: string;
  /** None if the kernel made one up. */
  readonly mac: string | null;
}

export interface NamedPort extends Port {
  readonly name: string;
}

const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

/** Built-in ports before USB ones, and each kind in the order of its bus. */
const rank = ({ place }: Port): string =>
  `${Number(place.includes('/usb'))}${place.replace(/[\da-f]+/g, (it) => it.padStart(12, '0'))}`;

/**
 * Returns `found` with names, in the order of those, and what to remember. A port is known by its MAC address, or else
 * by its place, so that a card keeps its name when it is moved, and so does its replacement. `taken` names are in use.
 */
export function namesFor<Found extends Port>(
  found: readonly Found[],
  known: readonly NamedPort[],
  taken: readonly string[] = [],
): { named: (Found & NamedPort)[]; known: NamedPort[] } {
  const names = new Map<Found, string>();
  const isFree = (name: string): boolean => !taken.includes(name) && ![...names.values()].includes(name);
  const ports = found.toSorted((a, b) => compare(rank(a), rank(b)));
  for (const key of ['mac', 'place'] as const) {
    for (const port of ports.filter((it) => !names.has(it) && it[key] !== null)) {
      // Some cards give all their ports one address.
      const same = known.filter((it) => it[key] === port[key] && isFree(it.name));
      const record = same.find(({ place }) => place === port.place) ?? same[0];
      if (record) names.set(port, record.name);
    }
  }
  let next = 0;
  for (const port of ports.filter((it) => !names.has(it))) {
    while (!isFree(`eth${next}`) || known.some(({ name }) => name === `eth${next}`)) next++;
    names.set(port, `eth${next}`);
  }
  const named = [...names].map(([port, name]) => ({ ...port, name })).sort(byName);
  const absent = known.filter(({ name }) => !named.some((it) => it.name === name));
  return { named, known: [...absent, ...named.map(({ name, place, mac }) => ({ name, place, mac }))].sort(byName) };
}

export const byName = (a: { name: string }, b: { name: string }): number =>
  a.name.length - b.name.length || compare(a.name, b.name);

// What auto classes are called.
import { formatAddress } from '../../net/address.ts';
import type { AutoClass, Owner } from '../../config/auto-classes.ts';
import { LIMITS } from '../../policy/limits.ts';

const MOST_HOST_CHARACTERS = 40;

/** The owner's name and the labels, shortened from the front, with a number if the name is taken. */
export function nameFor(owner: string, labels: readonly string[], isTaken: (name: string) => boolean): string {
  const characters = Array.from([owner, ...labels].join('/'));
  for (let number = 1; ; number++) {
    const suffix = number === 1 ? '' : ` (${number})`;
    const name =
      characters
        .slice(suffix.length - LIMITS.nameCharacters)
        .join('')
        .trimStart() + suffix;
    if (!isTaken(name)) return name;
  }
}

/** The address of the one host that a class is for, if it is to be named after that. */
export function hostOf({ labels, packet }: AutoClass, { entry, growth }: Owner): string | undefined {
  const piece = growth.levels[labels.length - 1]?.find(
    ({ field, divisor }) => (field === 'src' || field === 'dst') && divisor === 0,
  );
  return piece && entry['auto-class']?.['resolve-names']
    ? formatAddress(packet[piece.field as 'src' | 'dst'])
    : undefined;
}

/** A host chooses its own name, so little of it is trusted. */
export function labelsNamed({ labels }: AutoClass, address: string, host: string): string[] {
  const word = host.replace(/[^\w.-]/g, '_').slice(0, MOST_HOST_CHARACTERS);
  return labels.map((label) =>
    label
      .split(' ')
      .map((it) => (it === address ? word : it))
      .join(' '),
  );
}

// Lists of addresses, in a cell and in a match.
import type { Items } from '../../policy/values.ts';
import type { Config } from '../schema.ts';

/** In a cell: the class takes every address. */
export const ANY = 'any';

const tight = (item: string): string =>
  item
    .split('-')
    .map((part) => part.trim())
    .join('-');

export class AddressLists {
  private readonly networks: ReadonlyMap<string, Items>;

  constructor(config: Config) {
    this.networks = new Map(config.networks?.map(({ name, addresses }) => [name, addresses]));
  }

  isNetwork(item: string): boolean {
    return this.networks.has(item);
  }

  isAny(items: readonly string[]): boolean {
    return items.length > 0 && items.every((item) => /^(any|all|\*)$/i.test(item) && !this.isNetwork(item));
  }

  /** What is not plainly a list is left whole, for the check of the configuration to explain. */
  inCell(text: string): string[] {
    if (this.isNetwork(text)) return [text];
    return text.split(/[,;|\n]/).flatMap((part) => {
      const item = part.trim();
      if (item === '' || this.isNetwork(item)) return item || [];
      const words = tight(item).split(/\s+/);
      const isMask = (word: string, at: number): boolean => at > 0 && /^(255\.|0\.\d+\.\d+\.\d+$)/.test(word);
      const isList = words.every((word, at) => (/[.:]/.test(word) && !isMask(word, at)) || this.isNetwork(word));
      return isList ? words : item;
    });
  }

  inMatch(written: Items | undefined): string[] {
    const list = typeof written === 'object' ? written : written === undefined ? [] : [written];
    return list
      .map(String)
      .flatMap((text) => (this.isNetwork(text.normalize('NFC')) ? text : text.split(',').map((part) => part.trim())))
      .filter((item) => item !== '')
      .map((item) => item.normalize('NFC'));
  }

  /** With each network's addresses in place of its name. */
  expand(items: readonly string[]): string[] {
    const expanded = items.flatMap((item) => {
      const network = this.networks.get(item);
      return network === undefined ? item : this.inMatch(network);
    });
    return [...new Set(expanded.map(tight))];
  }

  areSame(a: readonly string[], b: readonly string[]): boolean {
    const [left, right] = [new Set(this.expand(a)), this.expand(b)];
    return left.size === right.length && right.every((item) => left.has(item));
  }
}

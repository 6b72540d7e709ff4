// The addresses of each name and wildcard.
import type { Address } from '../../net/address.ts';

export const DOMAIN_ADDRESSES = { each: 4096, all: 65_536 };

export interface Learnt {
  /** The name whose answer had it last. */
  name: string;
  expiresMs: number;
  /** It is in the gateway's own last answer, and so stays for as long as no server gives another. */
  isPinned: boolean;
}

export class DomainBook {
  /** Goes up whenever an address comes or goes. */
  version = 0;
  /** Each pattern's addresses, with the one that was last heard of at the end. */
  private readonly patterns = new Map<string, Map<Address, Learnt>>();
  private size = 0;

  has(pattern: string): boolean {
    return this.patterns.has(pattern);
  }

  of(pattern: string): ReadonlyMap<Address, Learnt> {
    return this.patterns.get(pattern) ?? new Map();
  }

  *[Symbol.iterator](): Generator<[pattern: string, Address, Learnt]> {
    for (const [pattern, addresses] of this.patterns)
      for (const [address, it] of addresses) yield [pattern, address, it];
  }

  keepOnly(wanted: ReadonlySet<string>): void {
    for (const [pattern, address] of this) if (!wanted.has(pattern)) this.forget(pattern, address);
    for (const pattern of this.patterns.keys()) if (!wanted.has(pattern)) this.patterns.delete(pattern);
    for (const pattern of wanted) if (!this.patterns.has(pattern)) this.patterns.set(pattern, new Map());
  }

  /** At a limit, the pattern's oldest address makes room. A pattern's first always has some. */
  learn(pattern: string, address: Address, { name, expiresMs, isPinned }: Learnt): void {
    const addresses = this.patterns.get(pattern) ?? new Map<Address, Learnt>();
    const known = addresses.get(address);
    if (known === undefined) {
      if (addresses.size >= DOMAIN_ADDRESSES.each || this.size >= DOMAIN_ADDRESSES.all) this.forgetOldest(pattern);
      this.size++;
      this.version++;
    }
    addresses.delete(address);
    addresses.set(address, {
      name,
      expiresMs: Math.max(expiresMs, known?.expiresMs ?? 0),
      isPinned: isPinned || (known?.isPinned ?? false),
    });
    this.patterns.set(pattern, addresses);
  }

  forget(pattern: string, address: Address): void {
    if (!this.patterns.get(pattern)?.delete(address)) return;
    this.size--;
    this.version++;
  }

  private forgetOldest(pattern: string): void {
    for (const [address, { isPinned }] of this.of(pattern)) {
      if (isPinned) continue;
      this.forget(pattern, address);
      return;
    }
  }
}

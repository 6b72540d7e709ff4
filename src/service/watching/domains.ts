// Keeps the addresses of the names in matches: by asking for each name, and by hearing the answers that clients get.
import type { Resolver } from 'node:dns/promises';
import { join } from 'node:path';
import * as z from 'zod';
import type { IpView } from '../../kernel/ip-view.ts';
import { findInUse } from '../../monitor/connections/in-use.ts';
import { Repeater } from '../../monitor/repeater.ts';
import { compare } from '../../net/ranges.ts';
import { FAMILIES, familyOf, formatAddress, parseAddress, type Address, type Family } from '../../net/address.ts';
import { isWildcard, patternsFor } from '../../net/domain-pattern.ts';
import { errorCode, explain } from '../../net/refusal.ts';
import type { Log } from '../log.ts';
import type { DomainReport } from './protocol.ts';
import { DnsAnswers } from './dns-answers.ts';
import { DomainBook } from './domain-book.ts';
import type { Lookups } from './lookups.ts';
import { Stored } from './stored.ts';

/** How soon a name is asked for again: by its TTL, without an address, and after each failure. */
const ASK_SECONDS = { least: 2, most: 3600, empty: 30, failed: 2, mostFailed: 60 };
/** A client must have time to use an answer. An address that is still in use is looked at again after `held`. */
const KEEP_SECONDS = { least: 5, most: 7 * 86_400, held: 10 };
const TICK_MS = 500;
const DUTY = 20;
/** The server has answered, and knows no such address. */
const NOTHING = ['ENODATA', 'ENOTFOUND'];

const clamp = (value: number, { least, most }: { least: number; most: number }): number =>
  Math.min(most, Math.max(least, value));

type Row = [pattern: string, address: string, name: string, expiresMs: number, isPinned: boolean];
const storedRow = (): z.ZodType<Row> => z.tuple([z.string(), z.string(), z.string(), z.number(), z.boolean()]);

interface Asking {
  dueMs: number;
  failures: number;
  trouble: string | undefined;
}

export class Domains {
  private readonly book = new DomainBook();
  private readonly answers = new DnsAnswers();
  private readonly stored: Stored<Row>;
  private patterns: readonly string[] = [];
  private asking = new Map<string, Asking>();
  private readonly ticking: Repeater;
  private restUntilMs = 0;
  private storedVersion: number;

  constructor(
    stateDir: string,
    log: Log,
    private readonly lookups: Lookups,
    private readonly host: { readonly changed: () => void; readonly failed: (error: unknown) => void },
  ) {
    this.ticking = new Repeater(() => this.tick(), host.failed);
    this.stored = new Stored(join(stateDir, 'domains.json'), storedRow, log);
    this.stored.read(([pattern, address, name, expiresMs, isPinned]) =>
      this.book.learn(pattern, parseAddress(address), { name, expiresMs, isPinned }),
    );
    this.storedVersion = this.book.version;
  }

  readonly addressesOf = (pattern: string): Iterable<Address> => this.book.of(pattern).keys();

  follow(patterns: readonly string[]): void {
    this.patterns = patterns;
    this.book.keepOnly(new Set(patterns));
    const names = patterns.filter((it) => !isWildcard(it));
    this.asking = new Map(
      names.map((it) => [it, this.asking.get(it) ?? { dueMs: 0, failures: 0, trouble: undefined }]),
    );
    if (this.storedVersion !== this.book.version) this.store();
    this.ticking.repeat(patterns.length > 0 ? TICK_MS : undefined);
    this.askDue();
  }

  /** Keeps what is known. */
  pause(): void {
    if (this.ticking.isRunning) this.store();
    this.ticking.repeat();
  }

  hear(packet: IpView, bytes: Buffer): void {
    const { names = [], addresses = [] } = this.answers.read(packet, bytes) ?? {};
    this.changing(() => {
      for (const name of addresses.length > 0 ? names : []) {
        for (const pattern of patternsFor(name).filter((it) => this.book.has(it))) {
          for (const { address, ttl } of addresses)
            this.book.learn(pattern, address, {
              name,
              expiresMs: Date.now() + 1000 * clamp(ttl, KEEP_SECONDS),
              isPinned: false,
            });
        }
      }
    });
  }

  report(): DomainReport[] {
    return this.patterns.map((domain) => ({
      domain,
      trouble: this.asking.get(domain)?.trouble ?? null,
      addresses: [...this.book.of(domain)]
        .sort(([a], [b]) => compare(a, b))
        .map(([address, { name, expiresMs, isPinned }]) => ({
          address: formatAddress(address),
          name,
          source: isPinned ? 'resolved' : 'heard',
          ttlSeconds: Math.max(0, Math.ceil((expiresMs - Date.now()) / 1000)),
        })),
    }));
  }

  private store(): void {
    this.storedVersion = this.book.version;
    this.stored.write(
      Array.from(this.book, ([pattern, address, it]) => [
        pattern,
        formatAddress(address),
        it.name,
        it.expiresMs,
        it.isPinned,
      ]),
    );
  }

  private changing(change: () => void): void {
    const { version } = this.book;
    change();
    if (this.book.version !== version) this.host.changed();
  }

  private askDue(): void {
    for (const [name, state] of this.asking) {
      if (state.dueMs > performance.now()) continue;
      state.dueMs = Infinity;
      this.lookups.ask((resolver) => this.resolve(resolver, name, state));
    }
  }

  private async resolve(resolver: Resolver, name: string, state: Asking): Promise<void> {
    const results = await Promise.allSettled(FAMILIES.map((family) => this.resolveFamily(resolver, name, family)));
    const failure = results.find((it) => it.status === 'rejected');
    const ttls = results.flatMap((it) => (it.status === 'fulfilled' ? it.value : []));
    state.failures = failure ? state.failures + 1 : 0;
    state.trouble = failure
      ? `no answer${ttls.length > 0 ? ' for one family' : ''} (${errorCode(failure.reason) ?? explain(failure.reason)})`
      : ttls.length === 0
        ? 'the name has no address'
        : undefined;
    const retry = Math.min(ASK_SECONDS.mostFailed, ASK_SECONDS.failed * 2 ** (state.failures - 1));
    const seconds = ttls.length > 0 ? clamp(Math.min(...ttls), ASK_SECONDS) : ASK_SECONDS.empty;
    state.dueMs = performance.now() + 1000 * (failure ? Math.min(retry, seconds) : seconds);
  }

  /** Returns the TTLs. */
  private async resolveFamily(resolver: Resolver, name: string, family: Family): Promise<number[]> {
    const asked = family === 4 ? resolver.resolve4(name, { ttl: true }) : resolver.resolve6(name, { ttl: true });
    const records = await asked.catch((error: unknown) => {
      if (NOTHING.includes(errorCode(error) ?? '')) return [];
      throw error;
    });
    if (!this.book.has(name)) return [];
    for (const [address, it] of this.book.of(name)) if (familyOf(address) === family) it.isPinned = false;
    this.changing(() => {
      for (const { address, ttl } of records) {
        const expiresMs = Date.now() + 1000 * Math.min(ttl, KEEP_SECONDS.most);
        this.book.learn(name, parseAddress(address), { name, expiresMs, isPinned: true });
      }
    });
    return records.map(({ ttl }) => ttl);
  }

  private async tick(): Promise<void> {
    this.askDue();
    const isOver = (pattern: string, address: Address): boolean => {
      const it = this.book.of(pattern).get(address);
      return it !== undefined && !it.isPinned && it.expiresMs <= Date.now();
    };
    if (performance.now() < this.restUntilMs) return;
    const began = performance.now();
    const over = [...this.book].filter(([pattern, address]) => isOver(pattern, address));
    this.restUntilMs = began + DUTY * (performance.now() - began);
    if (over.length === 0) return;
    this.restUntilMs = Infinity;
    const { inUse, costMs } = await findInUse(new Set(over.map(([, address]) => address))).finally(
      () => (this.restUntilMs = 0),
    );
    this.restUntilMs = performance.now() + DUTY * costMs;
    this.changing(() => {
      for (const [pattern, address, it] of over.filter(([pattern, address]) => isOver(pattern, address))) {
        if (inUse.has(address)) it.expiresMs = Date.now() + 1000 * KEEP_SECONDS.held;
        else this.book.forget(pattern, address);
      }
    });
  }
}

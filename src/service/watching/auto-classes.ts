// The auto classes that exist. Changes wait until the shaper has its turn, so that reports never run ahead of the kernel.
import { totalmem } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import type { ClassNotice } from '../../compiler/nft-notices.ts';
import { keyOfAuto, keyOfOwner, ownersOf, Room, withAutoClasses } from '../../config/auto-classes.ts';
import type { AutoClass, Grown } from '../../config/auto-classes.ts';
import type { Accepted } from '../../config/evaluate.ts';
import type { Config } from '../../config/schema.ts';
import { Repeater } from '../../monitor/repeater.ts';
import { formatAddress, parseAddress } from '../../net/address.ts';
import { derived } from '../../net/derived.ts';
import { quote } from '../../net/text.ts';
import { stepsFor } from '../../pipeline/flows.ts';
import type { Packet } from '../../pipeline/match.ts';
import { DIRECTIONS, policyKey } from '../../pipeline/model.ts';
import type { Log } from '../log.ts';
import type { LeaseReport, Rename } from '../protocol.ts';
import type { Shaper } from '../shaper.ts';
import { Ageing, lookEveryMs } from './auto-class-ageing.ts';
import { hostOf, labelsNamed, nameFor } from './auto-class-names.ts';
import type { Lookups } from './lookups.ts';
import { Stored } from './stored.ts';

/** The machine has an auto class for each so many bytes of its memory. */
const MEMORY_FOR_EACH = 200_000;
const MOST_WAITING = 16_384;

type Row = Omit<AutoClass, 'packet'> & { readonly packet: Omit<Packet, 'src' | 'dst'> & Record<'src' | 'dst', string> };

function storedRow(): z.ZodType<Row> {
  const [text, port] = [z.string(), z.int().optional()];
  const packet = z.object({ src: text, dst: text, protocol: z.int(), tos: z.int(), srcPort: port, dstPort: port });
  return z.object({ interface: text, owner: text, name: text, labels: z.array(text).min(1), packet });
}

const rowOf = derived(({ packet: { src, dst, protocol, tos, srcPort, dstPort }, ...rest }: AutoClass): Row => ({
  ...rest,
  packet: { src: formatAddress(src), dst: formatAddress(dst), protocol, tos, srcPort, dstPort },
}));

export interface AutoClassHost {
  readonly shaper: Shaper;
  readonly lookups: Lookups;
  readonly leases: () => readonly LeaseReport[];
  /** Asks for a turn, in which `takeChanges` is called. */
  readonly changed: () => void;
  readonly failed: (error: unknown) => void;
}

export class AutoClasses {
  /** By interface, when its auto classes last changed. */
  readonly changedAtMs = new Map<string, number>();
  readonly ageing = new Ageing();
  /** By `keyOfAuto`, each after its parent. A change makes a new map. */
  private classes: ReadonlyMap<string, AutoClass>;
  private storedClasses: AutoClasses['classes'];
  private readonly stored: Stored<Row>;
  private readonly most = Math.floor(totalmem() / MEMORY_FOR_EACH);
  private readonly grown = new WeakMap<Config, { readonly from: AutoClasses['classes']; readonly grown: Grown }>();
  private accepted: Accepted | undefined;
  private readonly arriving = new Map<string, Omit<AutoClass, 'name'>>();
  private readonly leaving = new Set<string>();
  /** By key, a host's address and its name. */
  private readonly naming = new Map<string, readonly [address: string, host: string]>();
  private readonly lookedUp = new WeakSet<AutoClass>();
  /** The owners that have no room, by `keyOfOwner`. */
  private readonly full = new Map<string, string>();
  private readonly looking: Repeater;

  constructor(
    stateDir: string,
    private readonly log: Log,
    private readonly host: AutoClassHost,
  ) {
    this.looking = new Repeater(() => this.look(), host.failed);
    this.stored = new Stored(join(stateDir, 'auto-classes.json'), storedRow, log);
    const found = this.stored.read(({ packet, ...rest }): AutoClass => ({
      ...rest,
      packet: { ...packet, src: parseAddress(packet.src), dst: parseAddress(packet.dst) },
    }));
    this.classes = this.storedClasses = new Map(found.map((it) => [keyOfAuto(it), it]));
  }

  get warnings(): string[] {
    return [...this.full.values()];
  }

  /** A configuration with the auto classes that it has a place for. It changes nothing here. */
  grow(accepted: Accepted, renames: readonly Rename[] = []): Grown {
    const known = this.grown.get(accepted.config);
    if (renames.length === 0 && (known?.from === this.classes || known?.grown.kept === this.classes))
      return known.grown;
    const moved = (it: AutoClass): AutoClass => {
      const owner = renames.find(({ interface: device, from }) => device === it.interface && from === it.owner)?.to;
      return owner === undefined ? it : { ...it, owner };
    };
    const grown = withAutoClasses(accepted, Array.from(this.classes.values(), moved), this.most);
    this.grown.set(accepted.config, { from: this.classes, grown });
    return grown;
  }

  /** For once the kernel has them. */
  follow(accepted: Accepted, { kept }: Grown): void {
    if (accepted.config !== this.accepted?.config) this.full.clear();
    this.accepted = accepted;
    const isSame =
      kept.size === this.storedClasses.size && [...kept].every(([key, it]) => this.storedClasses.get(key) === it);
    this.classes = this.storedClasses = kept;
    if (!isSame) this.stored.write(Array.from(kept.values(), rowOf));
    this.looking.repeat(ownersOf(accepted).size > 0 ? lookEveryMs(accepted.config) : undefined);
    this.findNames([...kept].filter(([, it]) => !this.lookedUp.has(it)));
  }

  pause(): void {
    this.looking.repeat();
  }

  hear({ interface: device, name }: ClassNotice, packet: Packet): void {
    const key = keyOfOwner(device, name);
    const owner = this.accepted && !this.full.has(key) ? ownersOf(this.accepted).get(key) : undefined;
    if (owner === undefined || this.arriving.size >= MOST_WAITING) return;
    const flow = {
      interface: device,
      owner: name,
      labels: stepsFor(owner.growth, packet).map(({ label }) => label),
      packet,
    };
    if (flow.labels.length === 0 || this.classes.has(keyOfAuto(flow))) return;
    this.arriving.set(keyOfAuto(flow), flow);
    this.host.changed();
  }

  /** Removes those that `isWanted` picks, at the next turn. Returns how many. */
  remove(isWanted: (it: AutoClass) => boolean): number {
    const keys = [...this.classes].flatMap(([key, it]) => (isWanted(it) ? key : []));
    for (const key of keys) this.leaving.add(key);
    return keys.length;
  }

  /** Removes, after one age, those that have no packet from now on. */
  ageOnce(device: string): void {
    this.look();
    this.ageing.once.set(device, performance.now());
  }

  /** The caller has the turn, and goes on to change the kernel. */
  takeChanges(accepted: Accepted): void {
    if (this.arriving.size + this.leaving.size + this.naming.size === 0) return;
    const [classes, owners, room] = [new Map(this.classes), ownersOf(accepted), new Room(accepted.config, this.most)];
    const touch = (device: string): void => void this.changedAtMs.set(device, performance.now());
    for (const key of this.leaving) touch(classes.get(key)?.interface ?? '');
    for (const key of this.leaving) classes.delete(key);
    if (this.leaving.size > 0) this.full.clear();
    const taken = new Set(
      Object.entries(accepted.config.cbq ?? {}).flatMap(
        ([device, it]) => it.classes?.map(({ name }) => keyOfOwner(device, name)) ?? [],
      ),
    );
    for (const it of classes.values()) {
      const owner = owners.get(keyOfOwner(it.interface, it.owner));
      if (owner) room.take(it.interface, owner);
      taken.add(keyOfOwner(it.interface, it.name));
    }
    const put = (flow: Omit<AutoClass, 'name'>, labels: readonly string[]): AutoClass => {
      const it = { ...flow, name: nameFor(flow.owner, labels, (name) => taken.has(keyOfOwner(flow.interface, name))) };
      taken.add(keyOfOwner(it.interface, it.name));
      classes.set(keyOfAuto(it), it);
      touch(it.interface);
      return it;
    };
    for (const [key, [address, host]] of this.naming) {
      const it = classes.get(key);
      if (it) this.lookedUp.add(put(it, labelsNamed(it, address, host)));
    }
    for (const flow of this.arriving.values()) {
      const owner = owners.get(keyOfOwner(flow.interface, flow.owner));
      for (let level = 1; owner && level <= flow.labels.length; level++) {
        if (classes.has(keyOfAuto(flow, level))) continue;
        const labels = flow.labels.slice(0, level);
        if (room.take(flow.interface, owner)) put({ ...flow, labels }, labels);
        else this.noteFull(flow);
      }
    }
    for (const changes of [this.arriving, this.leaving, this.naming]) changes.clear();
    this.classes = classes;
  }

  private noteFull({ interface: device, owner }: Pick<AutoClass, 'interface' | 'owner'>): void {
    const warning = `class ${quote(owner)} on ${device} has all the auto classes that it may have, and shapes further hosts itself`;
    if (!this.full.has(keyOfOwner(device, owner))) this.log.warning(warning);
    this.full.set(keyOfOwner(device, owner), warning);
  }

  private look(): void {
    if (this.accepted === undefined) return;
    const countersOf = this.classes.size > 0 ? this.host.shaper.counters() : undefined;
    const packetsOf = ({ interface: device, name }: AutoClass): number =>
      DIRECTIONS.reduce((sum, direction) => {
        const counters = countersOf?.(policyKey({ interface: device, direction }), name);
        return sum + (counters?.packets ?? 0) + (counters?.droppedPackets ?? 0);
      }, 0);
    for (const key of this.ageing.look(this.accepted.config, this.classes, packetsOf)) this.leaving.add(key);
    if (this.leaving.size > 0) this.host.changed();
    // A lease may come after the class. DNS is asked once.
    this.findNames([...this.classes]);
  }

  private findNames(classes: readonly (readonly [string, AutoClass])[]): void {
    let leased: Map<string, string | null> | undefined;
    for (const [key, it] of classes) {
      const owner = this.accepted && ownersOf(this.accepted).get(keyOfOwner(it.interface, it.owner));
      const address = owner && hostOf(it, owner);
      if (address === undefined || !it.name.split(/[ /]/).includes(address)) continue;
      const call = (host: string | null | undefined): void => {
        if (!host || host === address) return;
        this.naming.set(key, [address, host]);
        this.host.changed();
      };
      leased ??= new Map(this.host.leases().map((lease) => [lease.address, lease.name]));
      if (leased.get(address)) call(leased.get(address));
      else if (!this.lookedUp.has(it))
        this.host.lookups.ask(async (resolver) => call((await resolver.reverse(address).catch(() => []))[0]), {
          canWait: true,
        });
      this.lookedUp.add(it);
    }
  }
}

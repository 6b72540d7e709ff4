// The classes that a connection's packets take. The kernel keeps no record of them, so they are worked out again here.
import type { Link } from '../../compiler/plan.ts';
import { LOCAL, type RouteFinder } from '../../kernel/route-finder.ts';
import type { Address } from '../../net/address.ts';
import { HELPERS, type Helper } from '../../net/applications.ts';
import { derived } from '../../net/derived.ts';
import { DSCP, ECN_BITS, IP_PROTOCOL } from '../../net/header-fields.ts';
import { classify, mayPass } from '../../pipeline/classify.ts';
import { alternativesOf, STAGE, WAY, type Packet } from '../../pipeline/match.ts';
import { DIRECTIONS, policyKey, rulesFrom, type Direction, type Pipeline, type Policy } from '../../pipeline/model.ts';
import type { Place } from '../../pipeline/tests.ts';
import { FLAG, SIDES, type Connection, type Side } from './connection.ts';
import { WORD } from './table.ts';
import type { Tallies, Tally } from './tally.ts';

export interface ClassPlace {
  readonly interface: string;
  readonly direction: Direction;
  readonly name: string;
}

/** Connections with the same classes share one. */
export interface Placement {
  /** By side, in the order that its packets pass them. */
  readonly classes: readonly (readonly ClassPlace[])[];
  readonly tallies: readonly Tally[];
  /** By side, whether it is certain that a policy drops its packets. */
  readonly isDropped: readonly boolean[];
  readonly accounts: boolean;
  readonly monitors: boolean;
  /** That of its `Placer`. */
  readonly generation: number;
}

/** Where a side's packets arrive. */
interface Attachment {
  /** The interface that routing knows it by, or LOCAL. */
  readonly routed: number;
  /** The interface that they were seen on, or 0. */
  readonly seen: number;
  readonly vlan: number;
}

interface Passage {
  readonly stops: readonly (readonly [Policy, string])[];
  readonly isDropped: boolean;
}

/** A marking is the ToS octet, with the VLAN above it. */
export const markingOf = (tos: number, vlan: number): number => tos | (vlan << 8);

const watchesOf = derived(
  ({ classes }: Policy) => new Map(classes.flatMap((it) => (it.watch ? [[it.name, it.watch]] : []))),
);

const asksFor = derived(({ entry }: Policy) => {
  const rules = rulesFrom(entry);
  const boxes = rules.flatMap(({ match }) => match.conditions.flatMap(alternativesOf));
  return {
    tos: boxes.some(({ tos }) => tos),
    flowLabel: boxes.some(({ flowLabel }) => flowLabel),
    nat: boxes.some(({ tests }) => tests?.some(({ kind }) => kind === 'translated')),
  };
});

/** Outside NAT, an end is what the other sends to. */
function translatedOf(it: Connection, side: Side): Packet['translated'] {
  const [own, other] = [it.end(side), it.end((1 - side) as Side)];
  const ports = it.port(side) === undefined ? {} : { srcPort: other.dstPort, dstPort: own.dstPort };
  return { src: other.dst, dst: own.dst, ...ports };
}

function packetOf(it: Connection, side: Side, readsNat: boolean): Packet {
  const other = (1 - side) as Side;
  return {
    protocol: it.protocol,
    src: it.address(side),
    dst: it.address(other),
    srcPort: it.port(side),
    dstPort: it.port(other),
    tos: it.word(WORD.marking + side) & 0xff,
    vlan: undefined,
    icmpType: it.icmpType(side),
    stage: side === 0 && !it.has(FLAG.replied) ? STAGE.opens : STAGE.follows,
    way: side === 0 ? WAY.original : WAY.reply,
    verdict: it.word(WORD.verdict),
    translated: readsNat ? translatedOf(it, side) : undefined,
    helper: it.has(FLAG.related) ? HELPERS[it.kind as Helper].number : undefined,
  };
}

/** For one pipeline, with its hosts and names resolved, and one set of interfaces. */
export class Placer {
  private readonly policies: ReadonlyMap<string, Policy>;
  private readonly links: ReadonlyMap<number | undefined, Link>;
  private readonly readsNat: boolean;
  private readonly known = new Map<string, Placement>();

  constructor(
    { policies }: Pipeline,
    links: readonly Link[],
    private readonly routes: RouteFinder,
    private readonly tallies: Tallies,
    /** Rises with each new pipeline. */
    readonly generation = 0,
  ) {
    this.policies = new Map(policies.map((it) => [policyKey(it), it]));
    this.readsNat = policies.some((it) => it.language === 'bwm' && asksFor(it).nat);
    this.links = new Map(links.map((it) => [it.index, it]));
  }

  place(it: Connection): Placement {
    if (this.policies.size === 0) return this.placementOf([]);
    const packets = SIDES.map((side) => packetOf(it, side, this.readsNat));
    const ends = packets.map(({ src, dst }, side) =>
      this.attach(
        src,
        it.word(WORD.ifindex + side),
        it.word(WORD.marking + side) >> 8,
        dst,
        it.word(WORD.ifindex + 1 - side),
      ),
    );
    return this.placementOf(
      packets.map((packet, side) => this.pass(packet, ends[side] as Attachment, ends[1 - side] as Attachment)),
    );
  }

  /** For a packet that has no connection. */
  talliesOf(packet: Packet, seen: number, vlan: number): readonly Tally[] {
    const from = this.attach(packet.src, seen, vlan, packet.dst, 0);
    const passage = this.pass(packet, from, this.attach(packet.dst, 0, 0, packet.src, seen));
    return passage.isDropped ? [] : this.placementOf([passage]).tallies;
  }

  /** The interface that an end's packets were seen on is the one, unless another device stands over it. */
  private attach(address: Address, seen: number, vlan: number, peer: Address, peerSeen: number): Attachment {
    const isTop = (link: Link | undefined): boolean =>
      link !== undefined && link.master === undefined && link.type !== 'loopback';
    if (vlan === 0 && isTop(this.links.get(seen))) return { routed: seen, seen, vlan };
    const from = isTop(this.links.get(peerSeen)) ? { address: peer, ifindex: peerSeen } : undefined;
    return { routed: this.routes.interfaceTo(address, from), seen, vlan };
  }

  /** The policies of an end's interface and of its bridge's port, each with the VLAN that it sees. */
  private policiesAt({ routed, seen, vlan }: Attachment, direction: Direction): [Policy, number | undefined][] {
    const at = (link: Link | undefined): Policy | undefined =>
      link && this.policies.get(policyKey({ interface: link.name, direction }));
    const [port, link] = [this.links.get(seen), this.links.get(routed)];
    const [onPort, own] = [port?.bridge && at(port), at(link)];
    const onTrunk = link?.vlan && !own ? at(this.links.get(link.vlan.trunk)) : undefined;
    const found: [Policy | undefined, number | undefined][] = [
      [onPort, vlan || undefined],
      [own, undefined],
      [onTrunk, link?.vlan?.id],
    ];
    return found.filter((it): it is [Policy, number | undefined] => it[0] !== undefined);
  }

  private placeOf({ routed, seen, vlan }: Attachment): Place {
    const link = this.links.get(routed);
    const names = [link, this.links.get(seen), link?.vlan && this.links.get(link.vlan.trunk)].flatMap(
      (it) => it?.name ?? [],
    );
    return { names, vlan: link?.vlan?.id ?? (vlan || undefined) };
  }

  private pass(packet: Packet, from: Attachment, to: Attachment): Passage {
    const isForwarded = from.routed !== LOCAL && to.routed !== LOCAL;
    const way = DIRECTIONS.flatMap((direction) =>
      direction === 'input'
        ? this.policiesAt(isForwarded ? from : { ...from, routed: 0 }, direction)
        : this.policiesAt(to, direction).reverse(),
    );
    const follow = (first: number): Passage => {
      const stops: [Policy, string][] = [];
      let tos = first;
      for (const [policy, vlan] of way) {
        const plain = tos === packet.tos && vlan === undefined ? packet : { ...packet, tos, vlan };
        const arriving =
          policy.language === 'bwm' ? { ...plain, places: { in: this.placeOf(from), out: this.placeOf(to) } } : plain;
        const result = classify(policy, arriving);
        if (result.class !== undefined) stops.push([policy, result.class]);
        if (result.isForbidden) return { stops, isDropped: !mayPass(policy.entry, arriving) };
        tos = result.tos;
      }
      return { stops, isDropped: false };
    };
    const passage = follow(packet.tos);
    if (!passage.isDropped) return passage;
    // A connection is never ended on a guess: the gateway's own may be exempt, and a port sees more than a tuple.
    const isBridged = [from, to].some(({ seen }) => this.links.get(seen)?.bridge);
    const anyCodepoint = (): boolean =>
      Array.from({ length: DSCP.max + 1 }, (_, dscp) => dscp << ECN_BITS).every((tos) => follow(tos).isDropped);
    // Only TCP can be told to stop. Any other would go on as a new connection, without the verdict that blocks it.
    const wouldEscape = !!packet.verdict && packet.protocol !== IP_PROTOCOL.tcp;
    const isCertain =
      isForwarded &&
      !wouldEscape &&
      !isBridged &&
      !way.some(([it]) => asksFor(it).flowLabel) &&
      (from.seen !== 0 || !way.some(([it]) => asksFor(it).tos) || anyCodepoint());
    return { ...passage, isDropped: isCertain };
  }

  private placementOf(passages: readonly Passage[]): Placement {
    let key = '';
    for (const { stops, isDropped } of passages) {
      for (const [policy, name] of stops) key += `${policy.interface}\t${name}\t`;
      key += isDropped ? '\r' : '\n';
    }
    const known = this.known.get(key);
    if (known) return known;
    const stops = passages.flatMap((it) => it.stops);
    const watches = stops.map(([policy, name]) => watchesOf(policy).get(name));
    const placement = {
      classes: SIDES.map(
        (side) =>
          passages[side]?.stops.map(([{ interface: device, direction }, name]) => ({
            interface: device,
            direction,
            name,
          })) ?? [],
      ),
      tallies: [...new Set(stops.map(([policy, name]) => this.tallies.of(policyKey(policy), name)))],
      isDropped: SIDES.map((side) => passages[side]?.isDropped ?? false),
      accounts: watches.some((it) => it?.accounts),
      monitors: watches.some((it) => it?.synProtect === 'monitor'),
      generation: this.generation,
    };
    this.known.set(key, placement);
    return placement;
  }
}

// What rules can ask about a whole connection, from one of its packets.
import type { Link } from '../../compiler/plan.ts';
import type { Entries } from '../../kernel/conntrack.ts';
import type { IpView } from '../../kernel/ip-view.ts';
import { readLinks } from '../../kernel/links.ts';
import type { Crossed } from '../../kernel/notices.ts';
import { addressIn, portIn } from '../../kernel/tuple.ts';
import { mirrored } from '../../pipeline/inspection.ts';
import { WAY, type Packet } from '../../pipeline/match.ts';
import type { Place } from '../../pipeline/tests.ts';
import { packetIn } from '../packets.ts';

const LINKS_FRESH_MS = 1000;

export class Openings {
  private known = { atMs: -Infinity, links: [] as readonly Link[] };

  constructor(private readonly entries: Entries) {}

  /** A packet of the end that opened the connection, as it is after the first. `side` is 0 if `packet` is one. */
  of(side: 0 | 1, packet: IpView, crossed: Crossed): Packet {
    const seen = {
      ...packetIn(packet),
      places: { in: this.placeOf(crossed('in')), out: this.placeOf(crossed('out')) },
    };
    const entry = this.entries.find(packet.tuple);
    const translated = entry && {
      ...{ src: addressIn(entry.reply, 'dst'), srcPort: portIn(entry.reply, 'dst') },
      ...{ dst: addressIn(entry.original, 'dst'), dstPort: portIn(entry.original, 'dst') },
    };
    return { ...(side === 0 ? seen : mirrored(seen)), way: WAY.original, translated };
  }

  /** A bridge's port is not told, so it may be any. */
  private placeOf(index: number | undefined): Place {
    if (performance.now() - this.known.atMs > LINKS_FRESH_MS)
      this.known = { atMs: performance.now(), links: readLinks() };
    const { links } = this.known;
    const vlan = links.find((it) => it.index === index)?.vlan;
    const crossed = links.filter(
      (it) => it.index === index || it.index === vlan?.trunk || (it.bridge && it.master === index),
    );
    return { names: crossed.map(({ name }) => name), vlan: vlan?.id };
  }
}

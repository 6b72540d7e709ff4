// The agent's sockets.
import { spellEndpoint, type Listening } from '../../config/snmp/settings.ts';
import { UdpServer, type Peer } from '../../kernel/udp-server.ts';
import { familyOf } from '../../net/address.ts';
import { errorCode, explain, Refusal } from '../../net/refusal.ts';

export type { Peer };

const FIXES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'stop the other agent, or choose another port in snmp.listen',
  EACCES: 'run as root, or choose a port above 1023 in snmp.listen',
};

export class Listeners {
  private readonly open = new Map<string, { place: Listening; server: UdpServer }>();

  constructor(private readonly onDatagram: (datagram: Buffer, peer: Peer) => void) {}

  get endpoints(): string[] {
    return [...this.open.keys()];
  }

  /** Refuses a place that cannot be had. One on a port that is Weir's now can be known only once that is given up. */
  vet(wanted: readonly Listening[]): void {
    const held = [...this.open.values()].map(({ place }) => place);
    for (const place of wanted) {
      if (!held.some((it) => it.port === place.port && familyOf(it.address) === familyOf(place.address)))
        this.bind(place)?.close();
    }
  }

  /** Returns why some places could not be had. */
  follow(wanted: readonly Listening[]): string[] {
    const names = wanted.map(spellEndpoint);
    for (const [name, { server }] of this.open) if (!names.includes(name) && this.open.delete(name)) server.close();
    return wanted.flatMap((place) => {
      try {
        const server = this.open.has(spellEndpoint(place)) ? undefined : this.bind(place);
        if (server) this.open.set(spellEndpoint(place), { place, server });
        return [];
      } catch (error) {
        return explain(error);
      }
    });
  }

  private bind(place: Listening): UdpServer | undefined {
    try {
      return new UdpServer(place.address, place.port, this.onDatagram);
    } catch (error) {
      const code = errorCode(error) ?? '';
      if (place.isOptional && code === 'EAFNOSUPPORT') return undefined;
      throw new Refusal(`SNMP cannot listen on ${spellEndpoint(place)} (${explain(error)})`, FIXES[code]);
    }
  }
}

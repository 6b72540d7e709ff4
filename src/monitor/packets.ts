import type { IpView } from '../kernel/ip-view.ts';
import { addressIn, portIn } from '../kernel/tuple.ts';
import { formatAddress, type Address } from '../net/address.ts';
import { joinEndpoint } from '../net/endpoint.ts';
import { PROTOCOL } from '../net/header-fields.ts';
import { formatNumber } from '../net/numbers.ts';
import { STAGE, WAY, type Packet } from '../pipeline/match.ts';

/** As the first packet of a connection. */
export function packetIn({ tuple, protocol, tos, hasPorts }: IpView): Packet {
  const [srcPort, dstPort] = hasPorts ? [portIn(tuple, 'src'), portIn(tuple, 'dst')] : [];
  const [src, dst] = [addressIn(tuple, 'src'), addressIn(tuple, 'dst')];
  return { src, dst, protocol, srcPort, dstPort, tos, stage: STAGE.opens, way: WAY.original };
}

function spellEnd(address: Address, port: number | undefined): string {
  return joinEndpoint(formatAddress(address), port);
}

export const spellPacket = ({ protocol, src, srcPort, dst, dstPort }: Omit<Packet, 'tos'>): string =>
  `${formatNumber(PROTOCOL, protocol)} ${spellEnd(src, srcPort)} > ${spellEnd(dst, dstPort)}`;

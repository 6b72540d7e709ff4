import type { NeighbourReport, RouteReport } from '../../service/protocol.ts';
import { table } from '../table.ts';

const titled = (...titles: string[]): { title: string }[] => titles.map((title) => ({ title }));

export function drawRoutes(routes: readonly RouteReport[]): string[] {
  if (routes.length === 0) return ['There are no routes.'];
  return table(
    [...titled('To', 'Via', 'Interface'), { title: 'Metric', align: 'right' }, ...titled('Origin')],
    routes.map((it) => [
      it.to === 'default' && it.family === 6 ? 'default (IPv6)' : it.to,
      it.type === 'unicast' ? (it.via ?? '-') : it.type,
      it.interface ?? '-',
      String(it.metric),
      it.linkDown ? `${it.origin}, link down` : it.origin,
    ]),
  );
}

export function drawNeighbours(neighbours: readonly NeighbourReport[]): string[] {
  if (neighbours.length === 0) return ['No neighbours are known.'];
  return table(
    titled('Address', 'MAC', 'Interface', 'State'),
    neighbours.map((it) => [it.address, it.mac ?? '-', it.interface, it.router ? `${it.state}, router` : it.state]),
  );
}

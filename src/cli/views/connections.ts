import { joinEndpoint } from '../../net/endpoint.ts';
import { formatMeasuredRate } from '../../net/rate.ts';
import { count, grouped, printable } from '../../net/text.ts';
import type { ConnectionReport, Listing, TalkerReport } from '../../service/watching/protocol.ts';
import { table } from '../table.ts';
import { brief, duration } from './amounts.ts';

export const TRACKER_OFF = 'The tracker is off; "connections: { enabled: true }" in the configuration starts it.';

const right = (...titles: string[]): { title: string; align: 'right' }[] =>
  titles.map((title) => ({ title, align: 'right' }));

function footer(shown: number, { matched, isTracked }: Listing, what: string): string[] {
  return [
    ...(matched === 0 ? [`There are no ${what}s.`] : []),
    ...(shown < matched ? [`These are ${grouped(shown)} of ${count(matched, what)}; a higher limit shows more.`] : []),
    ...(isTracked ? [] : [TRACKER_OFF]),
  ];
}

/** A heading for each connection, and a line for what each of its ends has sent. */
export function drawConnections(all: readonly ConnectionReport[], listing: Listing): string[] {
  const ends = all.flatMap((it) =>
    (['src', 'dst'] as const).map((end) => [
      `${end === 'src' ? '>' : '<'} ${joinEndpoint(it[end], it[`${end}Port`])}`,
      it[`${end}Class`] ?? '',
      brief(it[`${end}Packets`]),
      brief(it[`${end}Bytes`]),
      it.protocol === 'tcp' ? brief(it[`${end}RetransmittedPackets`]) : '',
      formatMeasuredRate(it[`${end}Rate`]),
    ]),
  );
  const [titles = '', ...lines] = table(
    [{ title: 'Sender' }, { title: 'Class' }, ...right('Packets', 'Bytes', 'Resent', 'Now')],
    ends,
  );
  const rows = all.flatMap((it, at) => {
    const nat = [it.srcTranslated ?? [], it.dstTranslated ?? []].flat().map((address) => `, NAT ${address}`);
    const what = [it.protocol, it.application === it.protocol ? [] : (it.application ?? [])].flat().join(' ');
    const heading = `${what}, ${it.state}, ${duration(it.elapsedSeconds)}${nat.join('')}, id ${it.id}`;
    return [printable(heading), ...lines.slice(2 * at, 2 * at + 2).map((line) => `  ${line}`)];
  });
  return [...(all.length > 0 ? [`  ${titles}`] : []), ...rows, ...footer(all.length, listing, 'connection')];
}

export function drawTalkers(all: readonly TalkerReport[], listing: Listing): string[] {
  const rows = all.map((it) => [
    it.name === null ? it.host : `${it.host} ${it.name}`,
    brief(it.connections),
    formatMeasuredRate(it.sentRate),
    formatMeasuredRate(it.receivedRate),
    brief(it.sentBytes),
    brief(it.receivedBytes),
  ]);
  const columns = [{ title: 'Host' }, ...right('Open', 'Sending', 'Receiving', 'Sent', 'Received')];
  return [...(all.length > 0 ? table(columns, rows) : []), ...footer(all.length, listing, 'host')];
}

// The reports that take a query. As text they have a limit, and as JSON none, unless one is given.
import type { ConnectionQuery, ConnectionReport } from '../service/watching/protocol.ts';
import { call } from './client.ts';
import type { Report, ReportOptions } from './reports.ts';
import { startCall } from './tool-client.ts';
import { drawConnections, drawTalkers } from './views/connections.ts';

const SHOWN = { connections: 50, talkers: 20 };

const limited = ({ query = {}, json }: ReportOptions, usual: number): ConnectionQuery =>
  json ? query : { limit: String(usual), ...query };

export async function reportConnections(options: ReportOptions): Promise<Report> {
  const rows: ConnectionReport[] = [];
  const listing = await startCall(options, 'connections', limited(options, SHOWN.connections), (output) => {
    for (const line of 'lines' in output ? output.lines : []) rows.push(JSON.parse(line) as ConnectionReport);
    return Promise.resolve();
  }).done;
  return { json: rows, text: () => drawConnections(rows, listing) };
}

export async function reportTalkers(options: ReportOptions): Promise<Report> {
  const { talkers, ...listing } = await call(options, 'talkers', limited(options, SHOWN.talkers));
  return { json: talkers, text: () => drawTalkers(talkers, listing) };
}

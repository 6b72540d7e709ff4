// Connections that stay open, and what the gateway says of them.
import { fileURLToPath } from 'node:url';
import type { Host } from '../../src/lab/host.ts';
import type { ConnectionReport, TrackerReport } from '../../src/service/watching/protocol.ts';
import { until, type Gateway } from './gateway.ts';
import { background } from './programs.ts';

const PEER = fileURLToPath(new URL('peer.mjs', import.meta.url));

export interface Call {
  host: string;
  port: number;
  localAddress?: string;
  localPort?: number;
  pulls?: boolean;
}

async function peer(host: Host, ...args: string[]) {
  const program = await background(host, process.execPath, [PEER, ...args], 'ready');
  const count = (line: string) =>
    program
      .printed()
      .split('\n')
      .filter((it) => it === line).length;
  const says = (line: string, times = 1) =>
    until(() => count(line) >= times, line, 40).catch(() => {
      throw new Error(`no "${line}" in: ${program.printed()}`);
    });
  return { ...program, count, says };
}

export const serve = (host: Host, ...ports: number[]) => peer(host, 'serve', ...ports.map(String));
export const serveFtp = (host: Host) => peer(host, 'ftp');
export const call = (host: Host, ...calls: Call[]) => peer(host, 'call', JSON.stringify({ calls }));

/** Resolves once each call has had its echo. */
export async function hold(host: Host, ...calls: Call[]) {
  const client = await call(host, ...calls);
  for (const { port } of calls) await client.says(`answered ${port}`, calls.filter((it) => it.port === port).length);
  return client;
}

/** By local address, the bits a second that downloads get together. */
export async function pull(host: Host, calls: Call[], settleSeconds: number, seconds: number) {
  const output = await host.run(process.execPath, [PEER, 'call', JSON.stringify({ calls, seconds, settleSeconds })]);
  const bytes: Record<string, number> = JSON.parse(output.trim().split('\n').at(-1) ?? '');
  return Object.fromEntries(Object.entries(bytes).map(([address, it]) => [address, (it * 8) / seconds]));
}

export const connectionsOf = async (gw: Gateway, ...flags: string[]) =>
  (await gw.service.json('show', 'connections', ...flags)) as ConnectionReport[];

export const trackerOf = async (gw: Gateway) => (await gw.service.json('show', 'tracker')) as TrackerReport;

export const autoClassesOf = async (gw: Gateway) => (await gw.classes()).filter(({ auto }) => auto);

/** A root for each direction of wan0, named `down` and `up`, with the children that `children` gives for that name. */
export const lineWith = (children: (root: string) => object[], rate = '20mbit') =>
  Object.entries({ down: 'input', up: 'output' }).flatMap(([name, parent]) => [
    { name, parent, rate },
    ...children(name).map((it) => ({ parent: name, rate: 0, ...it })),
  ]);

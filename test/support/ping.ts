// Round trips from the inside host to the outside host, by the real ping.
import { kill } from '../../src/kernel/namespace.ts';
import { until, type Gateway } from './gateway.ts';

export interface PingOptions {
  readonly seconds: number;
  readonly intervalMs: number;
  readonly tos?: number;
}

/** In milliseconds, least first. A lost echo counts as infinitely late. */
export async function roundTrips({ inside, outside }: Gateway, options: PingOptions): Promise<number[]> {
  const { seconds, intervalMs, tos = 0 } = options;
  const count = Math.round((seconds * 1000) / intervalMs);
  const args = ['-n', '-c', count, '-i', intervalMs / 1000, '-W', 2, '-Q', tos, outside.address[4]].map(String);
  const { stdout, stderr } = await inside.host.attempt('ping', args);
  const times = Array.from(stdout.matchAll(/time=([\d.]+) ms/g), ([, time]) => Number(time));
  if (times.length === 0) throw new Error(`ping got no answer: ${stderr}`);
  return [...times.sort((a, b) => a - b), ...Array<number>(Math.max(count - times.length, 0)).fill(Infinity)];
}

export const percentile = (sorted: readonly number[], percent: number): number =>
  sorted[Math.min(Math.floor((sorted.length * percent) / 100), sorted.length - 1)] ?? NaN;

/** Longer than any measurement; the flows are ended with it. */
const LOAD_LIMIT_SECONDS = 120;
let lastPort = 6200;

/** Runs `measure` during TCP uploads, once `settleBytes` have arrived. Also gives the bits a second that arrived. */
export async function underLoad<Result>(
  gw: Gateway,
  { flows, settleBytes }: { readonly flows: number; readonly settleBytes: number },
  measure: () => Promise<Result>,
): Promise<{ result: Result; rate: number }> {
  const { inside, outside } = gw;
  const arrived = (): number => outside.host.received(outside.device).bytes;
  const port = String(++lastPort);
  const server = outside.host.start('iperf3', ['--server', '--one-off', '--interval', '0', '--port', port]);
  await until(async () => (await outside.host.run('ss', ['-Hltn', 'sport', port])) !== '', 'iperf3 to listen');
  const before = arrived();
  const client = inside.host.start('iperf3', [
    ...['--client', outside.address[4], '--port', port, '--interval', '0', '--congestion', 'cubic'],
    ...['--parallel', String(flows), '--time', String(LOAD_LIMIT_SECONDS)],
  ]);
  try {
    await until(() => arrived() - before > settleBytes, 'the uploads to fill the line');
    const [bytes, began] = [arrived(), performance.now()];
    const result = await measure();
    return { result, rate: (8000 * (arrived() - bytes)) / (performance.now() - began) };
  } finally {
    // The server goes first: its resets drop what the client has yet to send.
    await kill(server);
    await kill(client);
  }
}

// Round trips from the inside host to the outside host, by the real ping.
import { kill } from '../../src/kernel/namespace.ts';
import type { Finished } from '../../src/kernel/program.ts';
import { until, type Gateway } from './gateway.ts';

/** In milliseconds. A lost echo counts as infinitely late. */
function timesIn({ stdout, stderr }: Finished, count: number): number[] {
  const times = Array.from(stdout.matchAll(/time=([\d.]+) ms/g), ([, time]) => Number(time));
  if (times.length === 0) throw new Error(`ping got no answer: ${stderr}`);
  return [...times, ...Array<number>(count - times.length).fill(Infinity)];
}

/** Cheap, but ping times each echo from the last reply, so it falls into step with a shaper: good to a frame's time. */
export async function steadyPings({ inside, outside }: Gateway, count: number): Promise<number[]> {
  const args = ['-n', '-c', String(count), '-i', '0.05', '-W', '2', outside.address[4]];
  return timesIn(await inside.host.attempt('ping', args), count);
}

/** `read` waits on a standard input that stays open and silent. */
const SCATTERED = `for ((left = $1; left > 0; left--)); do
  printf -v pause 0.%06d $((5000 + RANDOM % 10000)); read -t $pause; ping -n -c 1 -W 2 -Q "$2" "$3"
done`;

/** Each echo has a process of its own, after a random pause of 5 to 15 ms. */
export async function scatteredPings({ inside, outside }: Gateway, count: number, tos = 0): Promise<number[]> {
  const args = ['--norc', '-c', SCATTERED, 'bash', String(count), String(tos), outside.address[4]];
  return timesIn(await inside.host.start('bash', args).done, count);
}

/** Longer than any measurement; the flows are ended with it. */
const LOAD_LIMIT_SECONDS = 600;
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

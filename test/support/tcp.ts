// The smallest TCP server and client, for asking who can reach whom.
import { until, type Gateway } from './gateway.ts';

type Host = Gateway['gateway'];

const SERVER = `
const ports = process.argv.slice(1);
let waiting = ports.length;
for (const port of ports) {
  const answer = (socket) => socket.on('error', () => {}).end(socket.remoteAddress.replace('::ffff:', '') + ' ' + port);
  require('net').createServer(answer).listen(port, () => --waiting || console.log('ready'));
}`;

const CLIENT = `
const { patienceMs, localAddress, targets } = JSON.parse(process.argv[1]);
const call = ([host, port]) => new Promise((resolve) => {
  setTimeout(resolve, patienceMs, 'silence');
  require('net').connect({ host, port, localAddress }).on('data', (text) => resolve(String(text))).on('error', ({ code }) => resolve(code));
});
Promise.all(targets.map(call)).then((answers) => process.stdout.write(JSON.stringify(answers), () => process.exit()));`;

/** Listens in both families, and tells each caller its address and the port that it has reached. */
export async function serveTcp(host: Host, ...ports: number[]) {
  let isReady = false;
  host.start(process.execPath, ['-e', SERVER, ...ports.map(String)]).child.stdout?.on('data', () => (isReady = true));
  await until(() => isReady, 'the server');
}

/** For each target: the server's answer, the error's code, or `silence`. */
export async function callTcp(
  host: Host,
  targets: [string, number][],
  { localAddress = undefined as string | undefined, patienceMs = 2500 } = {},
) {
  const answers = await host.run(process.execPath, [
    '-e',
    CLIENT,
    JSON.stringify({ patienceMs, localAddress, targets }),
  ]);
  return JSON.parse(answers) as string[];
}

// Real TCP sockets that tell what happens to them, a line for each event.
//   serve PORT...    holds connections and echoes, or after the word "pull" sends without end
//   call JSON        opens the connections of a list; with `seconds`, pulls and prints the bytes of each source
//   ftp              serves one file of 200,000 bytes, to passive and active clients
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const [mode, ...args] = process.argv.slice(2);
const BLOCK = new Uint8Array(16_384);
const tell = (socket, port) => socket.on('error', ({ code }) => console.log(`${code} ${port}`));
const listening = (server, ...where) => new Promise((resolve) => server.listen(...where, () => resolve(server)));

async function serve() {
  const answer = (socket) => {
    const pour = () => {
      while (socket.write(BLOCK));
    };
    console.log(`accepted ${socket.localPort}`);
    tell(socket, socket.localPort).on('drain', pour);
    socket.on('data', (data) => (String(data) === 'pull' ? pour() : socket.write(data)));
  };
  for (const port of args) await listening(createServer(answer), Number(port));
  console.log('ready');
}

async function call() {
  const { calls, seconds, settleSeconds } = JSON.parse(args[0]);
  const bytes = {};
  for (const { pulls = seconds !== undefined, ...options } of calls) {
    const socket = tell(connect(options), options.port);
    socket.write(pulls ? 'pull' : 'hello');
    // Node reports a reset that follows unread data as the end. The server never ends a download.
    if (pulls) socket.on('end', () => console.log(`ECONNRESET ${options.port}`));
    socket.once('data', () => console.log(`answered ${options.port}`));
    socket.on('data', ({ length }) => (bytes[options.localAddress] = (bytes[options.localAddress] ?? 0) + length));
  }
  console.log('ready');
  if (seconds === undefined) return;
  await sleep(settleSeconds * 1000);
  const before = { ...bytes };
  await sleep(seconds * 1000);
  const got = Object.entries(bytes).map(([address, all]) => [address, all - (before[address] ?? 0)]);
  process.stdout.write(`${JSON.stringify(Object.fromEntries(got))}\n`, () => process.exit());
}

async function ftp() {
  const session = (control) => {
    const say = (line) => control.write(`${line}\r\n`);
    let data;
    say('220 ready');
    tell(control, 21).on('data', async (line) => {
      const [command, argument = ''] = String(line).trim().split(' ');
      if (command === 'EPSV') {
        const server = await listening(createServer(), 0);
        data = () => accepted;
        const accepted = new Promise((resolve) => server.once('connection', resolve));
        say(`229 Entering Extended Passive Mode (|||${server.address().port}|)`);
      } else if (command === 'EPRT') {
        const [, , host, port] = argument.split('|');
        data = () => connect({ host, port });
        say('200 noted');
      } else if (command === 'RETR') {
        say('150 sending');
        tell(await data(), 20).end(new Uint8Array(200_000), () => say('226 sent'));
      } else {
        say({ USER: '230 in', PWD: '257 "/"', TYPE: '200 binary', QUIT: '221 bye' }[command] ?? '502 no');
      }
    });
  };
  await listening(createServer(session), 21);
  console.log('ready');
}

await { serve, call, ftp }[mode]();

// A real web server and its clients, and scripted conversations. Each mode takes its plan as JSON.
//   serve    HTTP on 80 and HTTPS on 443: /endless never ends, and any other path is short
//   pull     downloads side by side, and prints each one's bits a second, or its error
//   hold     opens connections one after another, and prints which of them are still answered at the end
//   hammer   asks again and again on one connection, and prints the number of answers
//   talk     plays one side of each conversation, and then goes on sending
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { setInterval } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Buffer } from 'node:buffer';

const [mode, file] = process.argv.slice(2);
const plan = JSON.parse(readFileSync(file, 'utf8'));
const BLOCK = new Uint8Array(16_384);
const finish = (result) => process.stdout.write(JSON.stringify(result), () => process.exit());

async function serve() {
  const answer = ({ url }, response) => {
    const pour = () => {
      while (response.write(BLOCK));
    };
    if (url === '/endless') pour(response.on('drain', pour));
    else response.end('ok');
  };
  await once(http.createServer({ keepAliveTimeout: 60_000 }, answer).listen(80), 'listening');
  await once(https.createServer(plan, answer).listen(443), 'listening');
  console.log('ready');
}

function get({ tls, name = 'example.org', cookie, ...options }, path, agent = false) {
  const headers = { host: name, ...(cookie && { cookie }) };
  const all = { ...options, path, headers, agent, servername: name, rejectUnauthorized: false };
  return new Promise((resolve, reject) => (tls ? https : http).get(all, resolve).on('error', reject));
}

async function pull() {
  const [bytes, errors] = [plan.calls.map(() => 0), []];
  plan.calls.forEach((call, at) => {
    const fail = ({ code }) => (errors[at] = code);
    get(call, '/endless').then((it) => it.on('data', ({ length }) => (bytes[at] += length)).on('error', fail), fail);
  });
  await sleep(plan.settleSeconds * 1000);
  const before = [...bytes];
  await sleep(plan.seconds * 1000);
  finish(bytes.map((all, at) => errors[at] ?? ((all - before[at]) * 8) / plan.seconds));
}

const ask = (call, agent) => get(call, '/', agent).then((it) => once(it.resume(), 'end'));
const keeping = () => new http.Agent({ keepAlive: true, maxSockets: 1 });

async function hold() {
  const agents = [];
  for (const call of plan.calls) {
    const agent = keeping();
    await ask(call, agent).catch(() => undefined);
    await sleep(150);
    const [socket] = Object.values(agent.freeSockets).flat();
    await ask(call, agent).catch(() => undefined);
    agents.push([agent, socket, call]);
  }
  await sleep(500);
  const isAnswered = async ([agent, socket, call]) =>
    socket?.destroyed === false &&
    Promise.race([
      ask(call, agent).then(
        () => true,
        () => false,
      ),
      sleep(2000, false),
    ]);
  finish(await Promise.all(agents.map(isAnswered)));
}

async function hammer() {
  const answers = plan.calls.map(() => 0);
  plan.calls.forEach(async (call, at) => {
    for (const agent = keeping(); ; answers[at]++) await ask(call, agent).then(() => sleep(2));
  });
  await sleep(plan.seconds * 1000);
  finish(answers);
}

/** Each message is cut in two, so that no field lies in one segment for certain. */
async function play({ messages, protocol }, socket, write) {
  let [heard, awaited] = [0, 0];
  socket.on('error', () => undefined).on(protocol === 'tcp' ? 'data' : 'message', ({ length }) => (heard += length));
  for (const [side, text] of messages) {
    const data = Buffer.from(text, 'base64');
    const parts = protocol === 'tcp' ? [data.subarray(0, data.length >> 1), data.subarray(data.length >> 1)] : [data];
    if (side !== plan.side) awaited += data.length;
    while (heard < awaited) await sleep(5);
    for (const part of side === plan.side ? parts : []) await sleep(5, write(part));
  }
  if (plan.side === 0) setInterval(() => write('\0'), 100);
}

async function talk() {
  const { host, side } = plan;
  for (const it of plan.conversations) {
    const overTcp = (socket) => play(it, socket.setNoDelay(), (data) => socket.write(data));
    if (it.protocol === 'tcp' && side === 0) void overTcp(net.connect(it.port, host));
    else if (it.protocol === 'tcp') await once(net.createServer(overTcp).listen(it.port), 'listening');
    if (it.protocol === 'tcp') continue;
    const socket = createSocket('udp4').bind(side === 0 ? 0 : it.port);
    let peer = { port: it.port, address: host };
    await once(socket, 'listening');
    socket.on('message', (_, from) => (peer = from));
    void play(it, socket, (data) => socket.send(data, peer.port, peer.address));
  }
  console.log('ready');
}

await { serve, pull, hold, hammer, talk }[mode]();

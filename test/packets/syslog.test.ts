import assert from 'node:assert/strict';
import { hostname } from 'node:os';
import { test } from 'node:test';
import { MAX_QUEUED } from '../../src/service/syslog.ts';
import { gateway, until, type Gateway } from '../support/gateway.ts';

const SERVERS = {
  udp: `require('dgram').createSocket('udp6').on('message', (it) => console.log(String(it))).bind(5514, ready)`,
  tcp: `require('net').createServer((it) => it.pipe(process.stdout, { end: false })).listen(5514, ready)`,
};

/** A server on the inside host, and what it has received. */
async function listen({ inside }: Gateway, transport: keyof typeof SERVERS) {
  const script = `const ready = () => console.error('ready'); ${SERVERS[transport]}`;
  const server = { ...inside.host.start(process.execPath, ['--eval', script]), received: '' };
  server.child.stdout?.on('data', (text) => (server.received += text));
  await new Promise((resolve) => server.child.stderr?.once('data', resolve));
  return server;
}

/** Splits messages that each follow their length. */
function unframed(text: string): string[] {
  const messages = [];
  for (let rest = Buffer.from(text); rest.length > 0;) {
    const start = rest.indexOf(' ') + 1;
    const length = Number(rest.subarray(0, start).toString());
    assert.ok(start > 0 && length > 0, `not a length: ${rest.toString()}`);
    messages.push(rest.subarray(start, start + length).toString());
    rest = rest.subarray(start + length);
  }
  return messages;
}

test("the log reaches a UDP server under the gateway's name, which is not given to the machine", async (t) => {
  const gw = await gateway(t);
  const [server, machine] = [await listen(gw, 'udp'), hostname()];
  await gw.start({ version: 1, system: { hostname: 'branch', syslog: ['192.168.1.2:5514', '[fd00:1::2]:5514'] } });
  const running = /^<30>1 \S+Z branch weir \d+ - - Weir \S+ is running revision 1$/gm;
  await until(() => server.received.match(running)?.length === 2, 'a message in each family');
  assert.deepEqual([(await gw.service.system()).hostname, hostname()], ['branch', machine]);
  await gw.apply({ version: 1 });
  assert.equal((await gw.service.system()).hostname, machine);
});

test('dead servers hold nothing up, and one that returns gets what it missed', async (t) => {
  const syslog = ['tcp://192.168.1.2:5514', 'tcp://203.0.113.9'];
  const named = (name: string) => ({ version: 1, system: { hostname: name, syslog } });
  const gw = await gateway(t, { config: named('one') });
  for (const [at, name] of ['two', 'three'].entries()) {
    await gw.apply(named(name));
    await until(() => gw.service.log.split('syslog server tcp://192.168.1.2:5514: ').length > at + 1, 'a warning');
    const server = await listen(gw, 'tcp');
    await until(() => server.received.includes('is reached again'), 'the messages that waited');
    assert.ok(unframed(server.received).some((it) => it.includes(`revision ${at + 2} committed`)));
    server.child.kill();
    await server.done;
  }
  assert.equal((await gw.stop()).status, 0);
});

test('only the newest messages wait, and the server is told how many it missed', async (t) => {
  const gw = await gateway(t);
  const server = await listen(gw, 'tcp');
  const burst = `
    import { Identity } from './src/service/identity.ts';
    import { createLog } from './src/service/log.ts';
    const log = createLog(() => undefined);
    await new Identity(log).apply({ syslog: 'tcp://192.168.1.2:5514' });
    for (let number = 0; number <= ${MAX_QUEUED + 500}; number++) log.info('grüß\\n' + number);
    process.stdin.resume();`;
  gw.gateway.start(process.execPath, ['--import', 'tsx', '--input-type=module', '--eval', burst]);
  await until(() => server.received.endsWith('missed 500 messages'), 'the count of lost messages');
  const messages = unframed(server.received);
  assert.equal(messages.length, MAX_QUEUED + 2);
  assert.ok(messages.at(-2)?.endsWith(`grüß\\u000a${MAX_QUEUED + 500}`));
});

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { onWan, tree, upload } from '../support/classes.ts';
import { flood, gateway, outbound, until } from '../support/gateway.ts';
import { together } from '../support/rates.ts';

test('voice is not held up by merged bulk packets on a line of 1 Mbit/s', async (t) => {
  const voice = { name: 'voice', rate: '128kbit', priority: 1, match: { protocol: 'udp', 'dst-port': 5060 } };
  const gw = await gateway(t, { bottleneck: { up: 1.03e6 }, config: upload('1mbit', voice) });
  const [call, [bulk]] = await Promise.all([
    gw.voice({ seconds: 4, omitSeconds: 1 }),
    together(gw, { parallel: 4, seconds: 4 }),
  ]);
  assert.equal(call.loss, 0);
  assert.ok(call.medianMs < 30 && call.p99Ms < 100, JSON.stringify(call));
  assert.ok(bulk > 0.6, `bulk got ${bulk} Mbit/s`);
});

test('the FIFO of a slow class holds a fraction of a second', async (t) => {
  const gw = await gateway(t, {
    config: upload('1gbit', { name: 'slow', rate: '1mbit', bounded: true, queue: 'fifo' }),
  });
  const [call] = await Promise.all([
    gw.voice({ seconds: 2, omitSeconds: 1 }),
    together(gw, { parallel: 2, seconds: 2 }),
  ]);
  assert.ok(call.medianMs > 5 && call.medianMs < 150, JSON.stringify(call));
});

const ANSWERING = `
  require('net').createServer((socket) => socket.end('ssh')).listen(22);
  const snmp = require('dgram').createSocket('udp6');
  snmp.on('message', (_, from) => snmp.send('snmp', from.port, from.address)).bind(161, () => console.log('ready'));
`;
const ASKING = `
  const [host, type] = process.argv.slice(1);
  const started = Date.now();
  const heard = (text) => console.log(String(text), Date.now() - started);
  require('net').connect(22, host).on('data', heard);
  const snmp = require('dgram').createSocket(type).on('message', (text) => (heard(text), snmp.close()));
  snmp.send('?', 161, host);
  setTimeout(() => process.exit(1), 10000).unref();
`;

const starving = {
  'a flooded class of 64 kbit/s': onWan([...tree('output', '64kbit'), { name: 'in', parent: 'input', rate: '64kbit' }]),
  'a filter for everything': upload('64kbit', { name: 'nothing', rate: 0, bounded: true }),
  'a root that matches nothing': onWan([{ name: 'root', parent: 'output', rate: '64kbit', match: { dscp: 'ef' } }]),
};

for (const [what, config] of Object.entries(starving)) {
  test(`neighbours resolve and the gateway's SSH and SNMP answer, despite ${what}`, async (t) => {
    const gw = await gateway(t, { config });
    let printed = '';
    gw.gateway.start(process.execPath, ['-e', ANSWERING]).child.stdout.on('data', (text) => (printed += text));
    await until(() => printed.includes('ready'));
    const toNeighbour = outbound({ dst: '198.51.100.2', frameBytes: 1500 });
    flood(gw.inside, [toNeighbour], { seconds: 30, packetsPerSecond: 200 }).catch(() => undefined);
    await until(async () => {
      const [{ output }] = (await gw.service.json('show', 'interfaces')).filter(({ name }) => name === 'wan0');
      return output.unmatchedPackets > 0 || (await gw.classes()).some((row) => row.droppedPackets > 0);
    });

    for (const question of [
      ['198.51.100.1', 'udp4'],
      ['2001:db8::1', 'udp6'],
    ]) {
      for (const host of [gw.gateway, gw.outside.host]) await host.run('ip', ['neighbour', 'flush', 'all']);
      const answers = (await gw.outside.host.run(process.execPath, ['-e', ASKING, ...question])).trim().split('\n');
      assert.deepEqual(answers.map((line) => line.split(' ')[0]).sort(), ['snmp', 'ssh']);
      // One lost solicitation or SYN would cost a whole second.
      for (const line of answers) assert.ok(Number(line.split(' ')[1]) < 1000, line);
    }
  });
}

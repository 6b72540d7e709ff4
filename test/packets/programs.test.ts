// How the service keeps its programs running.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { connect } from '../../src/lab/link.ts';
import { until, WEIR } from '../support/gateway.ts';
import { addressesOf, askNetwork, background, crash, dnsmasqOn, hasAddress } from '../support/programs.ts';
import { isRunning, pidsOf, programsOf, resolve } from '../support/programs.ts';
import { bareGateway, LAN, OFFICE } from '../support/router.ts';

const HOST = { name: 'printer', mac: '02:00:00:ff:00:01', address: '192.168.1.10' };
const office = (scope: object = {}, wan = 'wan0') => ({
  version: 1,
  system: { 'name-servers': ['198.51.100.2'] },
  interfaces: [{ name: wan, zone: 'outside', addresses: ['dhcp'] }, LAN],
  dhcp: [{ name: 'office', interface: 'lan0', reservations: [HOST], ...scope }],
});

async function leased(t, config: object = office()) {
  const gw = await bareGateway(t);
  await dnsmasqOn(gw.outside.host, 'dhcp-range=198.51.100.50,198.51.100.50,1h');
  await gw.start(config);
  await hasAddress(gw.gateway, 'wan0', /^198/);
  return gw;
}

const printer = (gw) => resolve(gw.inside.host, '192.168.1.1', 'printer');

/** The names of the processes in the gateway's network. */
async function processes(gw): Promise<string[]> {
  const rows = (await gw.gateway.run('ps', ['-eo', 'netns=,stat=,comm=']))
    .split('\n')
    .map((it) => it.trim().split(/ +/));
  const own = String(statSync(`/proc/${gw.gateway.pid}/ns/net`).ino);
  return rows.filter(([net, state, name]) => net === own && state[0] !== 'Z' && /^d/.test(name)).map((row) => row[2]);
}

test('only the program whose settings changed is restarted, and a dead one comes back', async (t) => {
  const gw = await leased(t);
  const first = await pidsOf(gw);
  const changed = office({ domain: 'office.example' });
  const { stdout } = await gw.weir('apply', gw.write(changed), '--dry-run');
  assert.match(stdout, /restart dnsmasq/);
  assert.doesNotMatch(stdout, /dhcpcd/);
  await gw.apply(office({ description: 'the same' }));
  assert.deepEqual(await pidsOf(gw), first);
  await gw.apply(changed);
  const second = await pidsOf(gw);
  assert.equal(second['dhcpcd wan0'], first['dhcpcd wan0']);
  assert.ok(!isRunning(first.dnsmasq) && isRunning(second.dnsmasq));

  const folder = join(gw.service.stateDir, 'programs');
  const open = ['', ...readdirSync(folder, { recursive: true, encoding: 'utf8' })].filter(
    (path) => !path.endsWith('.lease') && statSync(join(folder, path)).mode & 0o066,
  );
  assert.deepEqual(open, ['dnsmasq/upstream']);

  for (const pid of Object.values(second)) process.kill(pid, 'SIGKILL');
  const isBack = ({ state, restarts }) => state === 'running' && restarts === 1;
  await until(async () => Object.values(await programsOf(gw)).every(isBack), 'both to be restarted');
  await until(async () => (await printer(gw)) === HOST.address, 'an answer');
  assert.match(gw.service.log, /warning: dnsmasq has ended/);
  assert.match((await gw.weir('show', 'system')).stdout, /dhcpcd +wan0 +running +\d+ +1/);
  await gw.stop();
  assert.deepEqual(await processes(gw), []);
});

test('programs outlive a killed service, which adopts them or replaces them', async (t) => {
  const config = office({ reservations: [HOST], range: '192.168.1.100-192.168.1.100' });
  const gw = await leased(t, config);
  const first = await pidsOf(gw);
  await crash(t, gw);
  assert.equal((await askNetwork(gw, gw.inside.host, 4)).ip_address, '192.168.1.100');
  await gw.start();
  assert.deepEqual(await pidsOf(gw), first);
  await until(() => gw.service.log.includes('DHCPACK(lan0) 192.168.1.100'), 'what was printed meanwhile');

  await crash(t, gw);
  await gw.start(office());
  const second = await pidsOf(gw);
  assert.equal(second['dhcpcd wan0'], first['dhcpcd wan0']);
  assert.ok(!isRunning(first.dnsmasq) && isRunning(second.dnsmasq));

  await t.test('a process that only has the same id is left alone', async () => {
    await crash(t, gw);
    const other = gw.gateway.start('sleep', ['300']).child.pid as number;
    const path = join(gw.service.stateDir, 'programs/dnsmasq/started.json');
    const note = JSON.parse(readFileSync(path, 'utf8'));
    writeFileSync(path, JSON.stringify({ ...note, process: { ...note.process, pid: other } }));
    await gw.start();
    assert.ok(isRunning(other) && !isRunning(second.dnsmasq));
    assert.notEqual((await pidsOf(gw)).dnsmasq, other);
    assert.equal(await printer(gw), HOST.address);
  });

  await t.test('weir clear stops them without a service', async () => {
    await crash(t, gw);
    assert.equal((await gw.weir('clear')).status, 0);
    assert.deepEqual([await processes(gw), await addressesOf(gw.gateway, 'wan0')], [[], []]);
  });
});

test('a client waits for its interface', async (t) => {
  const gw = await bareGateway(t, { config: office({}, 'late0') });
  assert.equal((await programsOf(gw))['dhcpcd late0'].state, 'waiting');
  await dnsmasqOn(gw.outside.host, 'dhcp-range=198.51.100.50,198.51.100.50,1h');
  await gw.gateway.run('ip', ['link', 'set', 'dev', 'wan0', 'name', 'late0', 'up']);
  await hasAddress(gw.gateway, 'late0', /^198\.51\.100\.50/);
  await gw.gateway.run('ip', ['link', 'delete', 'dev', 'late0']);
  await until(async () => (await programsOf(gw))['dhcpcd late0'].state === 'waiting', 'it to wait again');
});

test('an interface that is made anew is served again', async (t) => {
  const gw = await bareGateway(t, { config: { ...OFFICE, system: office().system, dhcp: office().dhcp } });
  const { dnsmasq } = await pidsOf(gw);
  await gw.gateway.run('ip', ['link', 'delete', 'dev', 'lan0']);
  await connect({ ...gw.inside.gateway, index: 900 }, { ...gw.inside, index: 901, mac: HOST.mac });
  assert.equal((await askNetwork(gw, gw.inside.host, 4)).ip_address, HOST.address);
  assert.ok(!isRunning(dnsmasq));
});

test('a program that does not come up fails the commit in its own words', async (t) => {
  const gw = await bareGateway(t, { config: OFFICE });
  const occupy = `net.createServer().listen(53, '192.168.1.1', () => console.log('listening'))`;
  await background(gw.gateway, process.execPath, ['-e', occupy], 'listening');
  const { status, stderr } = await gw.weir('apply', gw.write({ ...OFFICE, dhcp: office().dhcp }));
  assert.equal(status, 1);
  assert.match(stderr, /dnsmasq did not start: .*Address already in use/);
  assert.deepEqual([await programsOf(gw), (await gw.service.system()).revision], [{}, 1]);
});

test('a missing program is refused by name, with nothing changed', async (t) => {
  const gw = await bareGateway(t);
  const hide = 'mount -n --bind /dev/null "$(command -v dnsmasq)" && exec "$@"';
  const run = [process.execPath, WEIR, 'run', '--state-dir', gw.service.stateDir];
  await background(gw.gateway, 'unshare', ['--mount', 'sh', '-c', hide, 'sh', ...run], 'weir: ready');
  const { status, stderr } = await gw.weir('apply', gw.write(office()));
  assert.equal(status, 1);
  assert.match(stderr, /the program dnsmasq is missing.*install the package dnsmasq-base/s);
  assert.deepEqual([await addressesOf(gw.gateway, 'lan0'), await processes(gw)], [[], []]);
  assert.equal(await gw.gateway.run('nft', ['list', 'tables']), '');
});

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { DISK_BYTES } from '../../scripts/box/qemu.ts';
import { PARTITIONS } from '../../src/firmware/layout.ts';
import { assertRate, fromFlashToShapedLine, throughReboot } from '../support/box-stories.ts';
import { ADDRESS, Box } from '../support/box.ts';
import { askNetwork } from '../support/programs.ts';
import { community, Manager, NOC, SNMP, user } from '../support/snmp.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';
import { HASHES, PASSWORD } from '../support/users.ts';

test('x86-64 by BIOS, from a SATA disk with Intel and Realtek ports', async (t) => {
  const box = await Box.make(t, { bus: 'sata', models: ['e1000,romfile=', 'rtl8139,romfile='] });
  await fromFlashToShapedLine(t, box);
  await throughReboot(t, box);
  const operator = { user: 'noc' };

  await t.test('the inside gets leases and NAT, and the outside cannot reach SSH', async () => {
    await serveTcp(box.outside.host, 80);
    assert.deepEqual(await callTcp(box.inside.host, [['198.51.100.2', 80]]), [`${ADDRESS.outside} 80`]);
    assert.deepEqual(await callTcp(box.outside.host, [[ADDRESS.outside, 22]]), ['silence']);
    assert.match((await askNetwork(box, box.inside.host, 4)).ip_address, /^192\.168\.1\.[12]\d\d$/);
  });

  await t.test('the serial line logs in to the shell, where setup writes a policy', async () => {
    await box.answer(/login: /, 'admin');
    await box.answer(/Password: /, PASSWORD);
    await box.answer(/admin@weir/, 'setup download 8mbit upload 4mbit line ethernet yes');
    await box.shows(/revision \d+/i);
    await assertRate(box, 3.8);
  });

  await t.test('a configuration is piped out masked, and in again with its secrets unchanged', async () => {
    const config = await box.json('show config');
    assert.doesNotMatch(JSON.stringify(config), /\$y\$/);
    config.system.users[0].keys = [box.publicKey];
    config.system.users.push({ name: 'noc', role: 'operator', keys: [box.publicKey], 'password-hash': HASHES.sha512 });
    await box.ssh('apply -', { input: JSON.stringify(config) });
    assert.match(await box.ssh('show config --secrets'), /\$y\$/);
    box.password = undefined;
  });

  await t.test('an operator reads reports, but cannot commit, read secrets or reach a system shell', async () => {
    assert.equal((await box.json('system status', operator)).running.slot, 'a');
    assert.doesNotMatch(await box.ssh('show config', operator), /\$[y6]\$/);
    for (const command of ['apply -', 'show config --secrets', 'system shell']) {
      const { status, stdout, stderr } = await box.trySsh(command, { ...operator, input: 'version: 1\n' });
      assert.deepEqual([status, stdout], [1, ''], command);
      assert.match(stderr, /admin/, command);
    }
    const copy = await box.startClient('scp', [`noc@${ADDRESS.inside}:/etc/passwd`, box.path('copy')]).done;
    assert.notEqual(copy.status, 0);
  });

  await t.test('an admin copies files, and the tools work', async () => {
    const copy = await box.startClient('scp', [`admin@${ADDRESS.inside}:/etc/weir-firmware`, box.path('copy')]).done;
    assert.equal(copy.status, 0, copy.stderr);
    assert.equal(JSON.parse(readFileSync(box.path('copy'), 'utf8')).board, 'x86-64');
    const said = await box.ssh('ping 198.51.100.2 count 1; traceroute 198.51.100.2', operator);
    assert.match(said, /1 received[^]* 1 +198\.51\.100\.2/);
    assert.match(await box.ssh('capture lan0 count 1'), /192\.168\.1\./);
  });

  await t.test('an NMS on the inside changes a class, and the outside gets no answer', async () => {
    const config = { ...(await box.json('show config')), snmp: SNMP, connections: { max: 12_345 } };
    await box.ssh('apply -', { input: JSON.stringify(config) });
    const nms = (await Manager.make(box.inside.host, box.sandbox.directory)).as([...user(NOC), '-t60']);
    await (await nms.row('spare', 'eth1')).set({ RowStatus: 'createAndGo', Parent: 'output', Rate: 1e6 });
    await assertRate(box, 1, { reverse: true });
    await (await nms.row('spare', 'eth1')).set({ RowStatus: 'destroy' });
    assert.ok(Object.values(await nms.walk('xtmConnectionTimeApplicationProtocol')).includes('ssh'));
    const stranger = nms.as(community('reader'), ADDRESS.outside, box.outside.host);
    assert.match((await stranger.attempt('snmpget', ['-t2'], 'sysName.0')).stderr, /Timeout/);
  });

  await t.test('a wrong password is slowed and logged', async () => {
    const started = performance.now();
    assert.equal((await box.trySsh('show system', { password: 'not the password' })).status, 255);
    assert.ok(performance.now() - started > 1400);
    assert.match(await box.ssh('show log'), /Failed password for admin from 192\.168\.1\./);
  });

  await t.test(
    'the root is read-only, the data partition has grown, the watchdog is fed, and connections.max holds',
    async () => {
      const files = '/sys/class/watchdog/watchdog0/state /proc/sys/net/netfilter/nf_conntrack_max';
      const said = await box.asRoot(`touch /usr/x 2>&1; cat ${files}; df -k /data`);
      assert.match(said, /Read-only file system\nactive\n12345\n/);
      assert.ok(Number(/data +(\d+)/.exec(said)[1]) * 1024 > 0.95 * (DISK_BYTES - PARTITIONS.data.offset));
    },
  );

  await t.test('a service that dies is restarted', async () => {
    const { pid } = await box.json('show system');
    await box.asRoot('kill -KILL $(cat /run/boot/service.pid)');
    await box.answers();
    assert.notEqual((await box.json('show system')).pid, pid);
    assert.doesNotMatch(await box.asRoot('dmesg'), /out of memory|allocation failure/i);
  });
});

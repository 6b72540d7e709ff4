// Who may ask the agent, and how.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { TAG } from '../../src/snmp/wire/ber.ts';
import { FLAG } from '../../src/snmp/wire/usm-message.ts';
import { ip } from '../support/bridge.ts';
import { onWan } from '../support/classes.ts';
import { gateway } from '../support/gateway.ts';
import { DISCOVERY, pdu, v2c, v3, wireTo } from '../support/snmp-messages.ts';
import { community, managed, NOC, revisionOf, SNMP, snmpReport, user } from '../support/snmp.ts';

const NAMED = { system: { hostname: 'edge' } };
const isIgnored = async (nms) => /Timeout/.test((await nms.attempt('snmpget', ['-t0.3'], 'sysName.0')).stderr);

test('the agent is off until there is a community or a user, and again without them', async (t) => {
  const gw = await gateway(t, { config: { version: 1 } });
  const sockets = () => gw.gateway.run('ss', ['-Hlun']);
  assert.equal(await sockets(), '');
  assert.match((await gw.apply({ version: 1, snmp: { location: 'attic' } })).stderr, /SNMP is off until/);
  assert.equal(await sockets(), '');
  await gw.apply({ version: 1, snmp: SNMP });
  assert.match(await sockets(), /0\.0\.0\.0:161/);
  await gw.apply({ version: 1, snmp: { ...SNMP, listen: '127.0.0.1:1161' } });
  assert.deepEqual((await sockets()).match(/\S+:\d+/g), ['127.0.0.1:1161']);
  await gw.apply({ version: 1 });
  assert.equal(await sockets(), '');
  assert.match((await gw.weir('show', 'snmp')).stdout, /SNMP is off/);
});

test('every version, hash and cipher is answered, over IPv4 and IPv6', async (t) => {
  const users = ['sha1', 'sha224', 'sha256', 'sha384', 'sha512'].flatMap((auth) =>
    [undefined, 'aes', 'aes192', 'aes256'].map((privacy) => ({
      ...{ name: `${auth}-${privacy}`, auth, 'auth-password': `für ${auth}!` },
      ...(privacy && { privacy, 'privacy-password': 'another one' }),
    })),
  );
  const { nms } = await managed(t, { ...NAMED, snmp: { ...SNMP, users } });
  for (const login of [community('reader', '1'), community('reader'), ...users.map(user)]) {
    for (const agent of ['192.168.1.1', 'udp6:[fd00:1::1]']) {
      assert.deepEqual(await nms.as(login, agent).get('sysName.0'), ['edge']);
    }
  }
});

test('an answer comes from the address that was asked', async (t) => {
  const { gw } = await managed(t);
  await ip(gw.gateway, 'address add 192.168.1.77/24 dev lan0');
  for (const address of ['192.168.1.1', '192.168.1.77', '198.51.100.1', 'fd00:1::1', '2001:db8::1']) {
    const { from } = await wireTo(gw.inside.host, address).ask(v2c(pdu('get', ['sysName.0']), 'reader'));
    assert.equal(from, address);
  }
});

test('a policy that filters everything lets the agent answer, on any port', async (t) => {
  const { cbq } = onWan([{ name: 'wall', parent: 'output', rate: 0, bounded: true }]);
  const { gw, nms } = await managed(t, { ...NAMED, cbq, snmp: { ...SNMP, listen: '0.0.0.0:1161' } });
  assert.deepEqual(await nms.as(community('reader'), '198.51.100.1:1161', gw.outside.host).get('sysName.0'), ['edge']);
});

test('a wrong community, address, user, password or level gets nothing, and is counted', async (t) => {
  const { gw, nms } = await managed(t, { snmp: { ...SNMP, users: [{ ...NOC, from: '192.168.1.0/24' }] } });
  const outside = (login) => nms.as(login, '198.51.100.1', gw.outside.host);
  const complaint = async (manager) => (await manager.attempt('snmpget', ['-t2'], 'sysName.0')).stderr;
  assert.ok(await isIgnored(nms.as(community('Reader'))));
  assert.ok(await isIgnored(outside(community('writer'))));
  assert.match(await complaint(outside(user(NOC))), /authorizationError/);
  assert.match(await complaint(nms.as(user({ ...NOC, name: 'nobody' }))), /Unknown user name/);
  assert.match(await complaint(nms.as(user({ ...NOC, 'auth-password': 'wrong secret' }))), /Authentication failure/);
  assert.match(await complaint(nms.as(user({ ...NOC, 'privacy-password': 'wrong secret' }))), /Decryption|Timeout/);
  assert.match(await complaint(nms.as(user({ ...NOC, privacy: undefined }))), /authorizationError/);
  assert.match(await complaint(nms.as(['-v3', '-u', 'noc', '-l', 'noAuthNoPriv'])), /authorizationError/);
  assert.match(await complaint(nms.as([...user(NOC), '-n', 'elsewhere'])), /context|Timeout/i);
  assert.equal(await nms.as(community('reader')).trySet({ 'sysLocation.0': 'x' }), 'noAccess at sysLocation');
  const counters = [
    'snmpInBadCommunityNames',
    'snmpInBadCommunityUses',
    'usmStatsUnknownUserNames',
    'usmStatsWrongDigests',
    'usmStatsDecryptionErrors',
    'snmpUnknownContexts',
  ];
  assert.deepEqual(await nms.get(...counters.map((it) => `${it}.0`)), ['2', '1', '1', '1', '1', '1']);
  assert.match((await gw.weir('show', 'snmp')).stdout, /2 with a wrong community or address/);
});

test('a view hides objects from reads, walks and writes', async (t) => {
  const views = [{ name: 'some', include: ['1.3.6.1.2.1.1', '1.3.6.1.2.1.2.2.1.2.1'], exclude: '1.3.6.1.2.1.1.6' }];
  const communities = [{ ...SNMP.communities[1], view: 'some' }];
  const { nms } = await managed(t, { snmp: { communities, views, users: [{ ...NOC, view: 'some' }] } });
  const seen = Object.keys(await nms.walk('.1'));
  assert.deepEqual(
    seen.filter((it) => !it.startsWith('sys')),
    ['ifDescr.1'],
  );
  assert.ok(seen.includes('sysContact.0') && !seen.includes('sysLocation.0'));
  for (const it of [nms, nms.as(user(NOC))]) assert.match((await it.get('sysLocation.0'))[0], /No Such Object/);
  assert.equal(await nms.trySet({ 'sysContact.0': 'me', 'sysLocation.0': 'x' }), 'noAccess at sysLocation');
  await nms.set({ 'sysContact.0': 'me' });
});

test('version 3 refuses an empty user, another engine, and a time outside the window', async (t) => {
  const { gw } = await managed(t);
  const wire = wireTo(gw.inside.host, '192.168.1.1');
  const { engine } = await wire.ask(DISCOVERY);
  const set = () => pdu('set', [['sysLocation.0', TAG.octets, 'taken']]);
  const report = async (changes) => (await wire.ask(v3(set(), engine, changes))).names;
  assert.deepEqual(await report({ user: Buffer.alloc(0), flags: FLAG.reportable }), ['usmStatsUnknownUserNames']);
  assert.deepEqual(await report({ engineId: Buffer.from('another engine') }), ['usmStatsUnknownEngineIDs']);
  assert.deepEqual(await report({ seconds: engine.seconds + 400 }), ['usmStatsNotInTimeWindows']);
  assert.deepEqual(await report({ boots: engine.boots + 1 }), ['usmStatsNotInTimeWindows']);
  assert.equal(await revisionOf(gw), 1);
  assert.ok((await wire.ask(v3(set(), engine, { seconds: engine.seconds + 100 }))).isSecret);
  assert.equal(await revisionOf(gw), 2);
});

test('a SET that is sent again, or replayed, is not applied twice', async (t) => {
  const { gw, nms } = await managed(t);
  const [wire, eavesdropper] = [wireTo(gw.inside.host, '192.168.1.1'), wireTo(gw.outside.host, '198.51.100.1')];
  const { engine } = await wire.ask(DISCOVERY);
  const [first, second] = ['first', 'second'].map((text) => pdu('set', [['sysLocation.0', TAG.octets, text]]));
  const captured = v3(second, engine);
  for (const message of [v2c(first), captured]) await wire.ask(message);
  await nms.set({ 'sysLocation.0': 'last' });

  assert.equal((await wire.ask(v2c(first))).status, 'noError');
  assert.ok((await wire.ask(v3(second, engine))).isSecret);
  await eavesdropper.ask(captured);
  await gw.stop();
  await gw.start();
  assert.deepEqual((await eavesdropper.ask(captured)).names, ['usmStatsNotInTimeWindows']);
  assert.deepEqual(await nms.get('sysLocation.0'), ['last']);
  assert.equal(await revisionOf(gw), 4);
});

test('the engine keeps its ID and each ifIndex, and counts its starts', async (t) => {
  const { gw, nms } = await managed(t);
  await ip(gw.gateway, 'link add name one type bridge', 'link add name two type bridge');
  const [{ engineId }, one, two] = [await snmpReport(gw), await nms.ifIndex('one'), await nms.ifIndex('two')];
  await gw.kill();
  await ip(
    gw.gateway,
    'link del one',
    'link del two',
    'link add name two type bridge',
    'link add name one type bridge',
  );
  await gw.start();
  assert.deepEqual([await nms.ifIndex('one'), await nms.ifIndex('two')], [one, two]);
  assert.equal(await nms.as(user(NOC)).number('snmpEngineBoots.0'), 2);
  assert.equal((await snmpReport(gw)).engineId, engineId);
  assert.notEqual((await snmpReport((await managed(t)).gw)).engineId, engineId);

  await gw.stop();
  const path = join(gw.service.stateDir, 'snmp.json');
  writeFileSync(path, '{"format":1,"engineId":"80007ed90501","boots":41,"interfaces":[["wan0",77]]}\n');
  await gw.start();
  assert.deepEqual(await nms.get('snmpEngineBoots.0', 'ifName.77'), ['42', 'wan0']);
  await gw.stop();
  writeFileSync(path, readFileSync(path).subarray(0, 20));
  await gw.start();
  assert.match(gw.service.log, /snmp.json is damaged/);
  assert.equal(await nms.as(user(NOC)).number('snmpEngineBoots.0'), 1);
});

test('communities and passwords show in no report, and survive a round trip as masks', async (t) => {
  const { gw, nms, config } = await managed(t);
  await gw.apply({ ...config, snmp: { ...SNMP, communities: [...SNMP.communities, { name: 'newcomer' }] } });
  await nms.set({ 'sysLocation.0': 'attic' });
  for (const command of ['show config', 'show history', 'show log', 'show snmp', 'compare 1 2', 'compare 0 3']) {
    const { status, stdout } = await gw.weir(...command.split(' '));
    assert.equal(status, 0, command);
    assert.doesNotMatch(stdout, /reader|writer|newcomer|(first|second) secret/, command);
  }
  await gw.apply((await gw.weir('show', 'config')).stdout.replace('attic', 'cellar'));
  for (const login of [community('newcomer'), user(NOC)]) {
    assert.deepEqual(await nms.as(login).get('sysLocation.0'), ['cellar']);
  }
});

test('a port that another program has is refused, and nothing changes', async (t) => {
  const { gw, nms, config } = await managed(t);
  const { child } = gw.gateway.start(process.execPath, [
    '-e',
    "dgram.createSocket('udp4').bind(1161, () => console.log())",
  ]);
  await new Promise((resolve) => child.stdout.once('data', resolve));
  const { status, stderr } = await gw.weir('apply', gw.write({ ...config, snmp: { ...SNMP, listen: '0.0.0.0:1161' } }));
  assert.equal(status, 1);
  assert.match(stderr, /cannot listen on 0.0.0.0:1161.*stop the other agent/);
  assert.equal(await nms.number('weirRevision.0'), 1);
});

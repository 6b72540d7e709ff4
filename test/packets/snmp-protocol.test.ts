// The operations of RFC 3416, and what a manager discovers first.
import assert from 'node:assert/strict';
import { totalmem } from 'node:os';
import { test } from 'node:test';
import { compareOids } from '../../src/net/oid.ts';
import { MODULES } from '../../src/snmp/mibs/modules.ts';
import { MibTree } from '../../src/snmp/smi/tree.ts';
import { TAG } from '../../src/snmp/wire/ber.ts';
import { perHost, upload } from '../support/classes.ts';
import { standIns } from '../support/faults.ts';
import { assertNear, gateway, outbound, send, until } from '../support/gateway.ts';
import { EVERYTHING } from '../support/snmp-bwm.ts';
import { pdu, RELAY, v2c, wireTo } from '../support/snmp-messages.ts';
import { community, managed, Manager, NOC, revisionOf, SNMP, snmpReport, user } from '../support/snmp.ts';

const { cbq } = upload('10mbit', {
  name: 'büro',
  rate: '1mbit',
  history: true,
  match: { src: ['10.0.0.0/24', 'fd00::/64'] },
});

test('a full walk is in order, has every object, and no wrong type or index', async (t) => {
  const { nms } = await managed(t, { cbq, connections: {}, ...EVERYTHING });
  const late = ['xtmClassHistoryPkts', 'xtmConnectionState', 'xtmClassConnectionCurConnected'];
  for (const column of [...late, 'rsBWMStatisticsPolicyKey', 'rsBWMACLSummaryReportsTCPDrop'])
    await until(async () => Object.keys(await nms.walk(column)).some((it) => it.startsWith(`${column}.`)), column);
  const tree = new MibTree(MODULES);
  // A chain's rows are walked in snmp-diffserv.test.ts.
  const others = (names) => names.filter((it) => !it.startsWith('diffServ'));
  for (const login of [community('reader'), user(NOC)]) {
    const lines = await nms.as(login).run('snmpbulkwalk', ['-On'], '.1');
    const oids = lines
      .filter((it) => it.startsWith('.') && !it.includes('No more'))
      .map((it) => it.split(' ')[0].slice(1).split('.').map(Number));
    assert.ok(oids.every((oid, at) => at === 0 || compareOids(oids[at - 1], oid) < 0));
    assert.deepEqual(
      others([...new Set(oids.map((oid) => tree.holding(oid).column.name))]),
      others(tree.leaves.map(({ column }) => column.name)),
    );
  }
  // WEIR_PUBLISHED_MIBS may name a folder with the vendors' own texts, which then come first.
  const folders = [process.env.WEIR_PUBLISHED_MIBS ?? [], nms.folder].flat().join(':');
  const walk = (await nms.run('snmpbulkwalk', ['-OsX', '-M', folders], '.1')).join('\n');
  assert.doesNotMatch(walk, /Wrong Type|\]\.\d+ =|^(iso|mib-2|enterprises)\./m);
  assert.match(walk, /^xtmClassRate\[\d+\]\[STRING: root\] = INTEGER: 10000000 /m);
  assert.match((await nms.run('snmptable', ['-Cif', ';'], 'xtmClassTable')).join('\n'), /"root";output;/);
});

test('the system, the interfaces, their addresses and the memory are what Linux has', async (t) => {
  const { gw, nms } = await managed(t, {
    system: { hostname: 'edge' },
    snmp: { ...SNMP, contact: 'NOC', location: 'Zürich' },
  });
  assert.deepEqual(await nms.get('sysName.0', 'sysContact.0', 'sysObjectID.0'), [
    'edge',
    'NOC',
    'WEIR-MIB::weirGateway',
  ]);
  assert.match((await nms.run('snmpget', ['-Oqvx', '-m', ''], '.1.3.6.1.2.1.1.6.0'))[0], /5A C3 BC 72/);
  assert.ok(Object.values(await nms.walk('sysORID')).includes('xediaTrafficMgmtMIB'));
  const wan = await nms.ifIndex('wan0');
  assert.deepEqual(await nms.get('ipAdEntIfIndex.198.51.100.1', `ifType.${wan}`, `ifOperStatus.${wan}`), [
    wan,
    'ethernetCsmacd',
    'up',
  ]);
  assert.equal(await nms.number('hrMemorySize.0'), totalmem() / 1024);
  assert.ok(Object.values(await nms.walk('hrProcessorLoad')).every((it) => Number(it) >= 0 && Number(it) <= 100));

  const before = await nms.number(`ifHCOutOctets.${wan}`);
  await send(gw.inside, Array(200).fill(outbound({ frameBytes: 1000 })));
  const grown = await until(async () => {
    const now = (await nms.number(`ifHCOutOctets.${wan}`)) - before;
    return now >= 200_000 && now;
  });
  assertNear(grown, 200_000, 0.02);

  await nms.set({ [`ifAlias.${wan}`]: 'uplink', [`ifAdminStatus.${wan}`]: 'down', 'sysName.0': 'renamed' });
  assert.match(await gw.gateway.run('ip', ['link', 'show', 'wan0']), /state DOWN/);
  assert.deepEqual(await nms.get(`ifAlias.${wan}`, `ifOperStatus.${wan}`, 'sysName.0'), ['uplink', 'down', 'renamed']);
});

test('reads answer as RFC 3416 says', async (t) => {
  const { gw, nms } = await managed(t, upload('1gbit', ...perHost(300, '1mbit')));
  const wire = wireTo(gw.inside.host, '192.168.1.1');
  const ask = (...args) => wire.ask(v2c(pdu(...args)));

  await t.test('a missing object, a missing instance and the end differ', async () => {
    assert.deepEqual((await ask('get', ['1.3.6.1.9', 'sysName.1', 'sysName.0'])).tags, [
      TAG.noSuchObject,
      TAG.noSuchInstance,
      TAG.octets,
    ]);
    assert.deepEqual((await ask('getNext', ['1.4', '0.0'])).tags, [TAG.endOfMibView, TAG.octets]);
  });

  await t.test('a sub-identifier of 2³¹ or more is a number like any other', async () => {
    assert.match((await nms.get('.1.3.6.1.2147483648.4294967295'))[0], /No Such Object/);
    assert.match((await nms.run('snmpgetnext', ['-Os', '-Ir'], '.1.3.6.1.2.1.2.2.1.1.4294967295'))[0], /^ifDescr\.1 /);
  });

  await t.test('GETBULK counts non-repeaters and repetitions', async () => {
    const names = async (...numbers) =>
      (await ask('getBulk', ['sysDescr', 'sysContact', 'xtmClassRate'], numbers)).names;
    assert.deepEqual(await names(1, 2), ['sysDescr', 'sysContact', 'xtmClassRate', 'sysName', 'xtmClassRate']);
    assert.deepEqual(await names(1, 0), ['sysDescr']);
    assert.deepEqual(await names(0, -5), []);
    assert.deepEqual(await names(9, 9), ['sysDescr', 'sysContact', 'xtmClassRate']);
    const huge = await ask('getBulk', ['1.3'], [0, 2 ** 31 - 1]);
    assert.ok(huge.status === 'noError' && huge.names.length >= 64 && huge.bytes <= 65_507);
  });

  await t.test('a response that cannot fit is tooBig', async () => {
    const { status, index, names } = await ask('get', Array(3000).fill('sysDescr.0'));
    assert.deepEqual([status, index, names], ['tooBig', 0, []]);
    const small = nms.as([...user(NOC), '--sendMessageMaxSize=484']);
    assert.match((await small.attempt('snmpget', [], ...Array(12).fill('sysDescr.0'))).stderr, /tooBig/);
  });

  await t.test('version 1 is sent no Counter64 and no exception', async () => {
    const old = nms.as(community('writer', '1'));
    for (const name of ['ifHCInOctets.1', 'sysName.1', '.1.3.6.1.9']) {
      const { stderr } = await old.attempt('snmpget', ['-Cf', '-Os'], 'sysName.0', name);
      assert.match(stderr, /noSuchName/);
      assert.doesNotMatch(stderr, /sysName\.0/);
    }
    const walked = Object.keys(await old.walk('ifXTable'));
    assert.ok(walked.includes('ifHighSpeed.1') && !walked.some((it) => it.startsWith('ifHC')));
    assert.equal(await old.trySet({ 'sysName.0': 'i:1' }), 'badValue at sysName');
    assert.equal(await old.trySet({ 'sysDescr.0': 's:x' }), 'noSuchName at sysDescr');
  });
});

test('a refused SET names its cause and its binding, and changes nothing', async (t) => {
  const { gw, nms } = await managed(t, { cbq });
  const [{ index }, { index: fresh }] = [await nms.row('büro'), await nms.row('new')];
  const cases = {
    'notWritable at sysDescr': { 'sysDescr.0': 's:x' },
    'notWritable at internet': { '.1.3.6.1.9.0': 'i:1' },
    'wrongType at sysName': { 'sysName.0': 'i:1' },
    'wrongLength at sysLocation': { 'sysLocation.0': `s:${'x'.repeat(256)}` },
    'wrongValue at sysLocation': { 'sysLocation.0': 'x:1b5b324a' },
    'wrongValue at sysName': { 'sysName.0': 's:not a name' },
    'wrongValue at xtmClassPriority': { [`xtmClassPriority.${index}`]: 'i:8' },
    'wrongValue at xtmClassRowStatus': { [`xtmClassRowStatus.${index}`]: 'i:3' },
    'wrongValue at xtmClassDestPorts': { [`xtmClassDestPorts.${index}`]: 's:80,70000' },
    'noCreation at sysName': { 'sysName.1': 's:x' },
    'noCreation at xtmClassRate': { 'xtmClassRate.9999.1.65': 'i:1000' },
    'inconsistentName at xtmClassRate': { [`xtmClassRate.${fresh}`]: 'i:1000' },
    'inconsistentValue at xtmClassRate': {
      [`xtmClassPriority.${index}`]: 'i:1',
      [`xtmClassRate.${index}`]: 'i:20000000',
    },
    'inconsistentValue at snmpSetSerialNo': { 'snmpSetSerialNo.0': `i:${(await nms.number('snmpSetSerialNo.0')) ^ 1}` },
  };
  for (const [expected, values] of Object.entries(cases)) {
    assert.equal(await nms.trySet({ 'sysContact.0': 's:changed', ...values }), expected);
  }
  assert.deepEqual(await nms.get('sysContact.0', `xtmClassPriority.${index}`, 'weirRevision.0'), ['', '3', '1']);
  await nms.trySet(cases['inconsistentValue at xtmClassRate']);
  assert.match(
    (await gw.weir('show', 'snmp')).stdout,
    /by community 2 from 192.168.1.2 .*\n.*inconsistentValue at xtmClassRate.*\n.*20 Mbit/,
  );

  const serial = await nms.number('snmpSetSerialNo.0');
  await nms.set({ 'snmpSetSerialNo.0': serial });
  assert.deepEqual([await nms.number('snmpSetSerialNo.0'), await revisionOf(gw)], [serial + 1, 1]);
});

test('a SET that the kernel refuses is commitFailed, and undone', async (t) => {
  const gw = await gateway(t);
  const programs = standIns(gw);
  await programs.start({ version: 1, snmp: SNMP, cbq });
  const nms = await Manager.make(gw.inside.host, gw.sandbox.directory);
  const row = await nms.row('new');
  programs.spoil(2, 'fail');
  assert.match(await row.trySet({ RowStatus: 'createAndGo', Parent: 'root', Rate: 1e6 }), /^commitFailed/);
  assert.match((await row.get('RowStatus'))[0], /No Such Instance/);
  assert.deepEqual(
    (await gw.classes()).map(({ name }) => name),
    ['root', 'büro'],
  );
});

test('the kernel is read only on request, and at most once a second', async (t) => {
  const { gw, nms } = await managed(t, upload('1gbit', ...perHost(200, '1mbit')));
  await nms.walk('xtmClassRate');
  assert.equal((await snmpReport(gw)).classReadings, 0);
  const began = performance.now();
  for (let round = 0; round < 5; round++) await nms.walk('xtmClassStatsTable');
  const { classReadings } = await snmpReport(gw);
  assert.ok(classReadings >= 1 && classReadings <= 1 + (performance.now() - began) / 1000, `${classReadings}`);
});

test('floods of reads and of writes hold up neither a commit nor the shell', async (t) => {
  const { gw, config } = await managed(t, { cbq });
  const floods = [pdu('getBulk', ['1.3'], [0, 5000]), pdu('set', [['sysContact.0', TAG.octets, 'flood']])].map(
    (payload) => {
      const flood = gw.inside.host.start(process.execPath, [RELAY, '192.168.1.1', '161', '60']);
      flood.child.stdin.end(`${v2c(payload).toString('hex')}\n`);
      return flood;
    },
  );
  await until(async () => (await snmpReport(gw)).counters.snmpInPkts > 200);
  await gw.apply({ ...config, ...upload('5mbit') });
  assert.match((await gw.weir('shell', '-c', 'show classes')).stdout, /5 Mbit/);
  assert.deepEqual(
    floods.map(({ child }) => child.exitCode),
    [null, null],
  );
});

test("a SET neither confirms nor joins a commit that waits, even under its author's name", async (t) => {
  const { gw, nms, config } = await managed(t);
  const [{ author: name }] = await gw.service.json('show', 'history');
  await gw.weir('apply', '--confirm', '10m', gw.write({ ...config, snmp: { users: [{ ...NOC, name }] } }));
  assert.equal(
    await nms.as(user({ ...NOC, name })).trySet({ 'sysContact.0': 'me' }),
    'inconsistentValue at sysContact',
  );
  assert.equal((await gw.service.json('show', 'system')).unconfirmed.revision, 2);
});

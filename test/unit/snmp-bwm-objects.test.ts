// What BWM-MIB's objects mean in the configuration.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BWM_MIB } from '../../src/snmp/mibs/bwm/module.ts';
import { isTable } from '../../src/snmp/smi/declare.ts';
import { bwmAgent, text } from '../support/snmp-agent.ts';
import { EVERYTHING } from '../support/snmp-bwm.ts';

const GO = { Status: 'createAndGo' };
const hex = (digits) => Buffer.from(digits, 'hex');
const ip = (address) => Buffer.from(address.split('.').map(Number));

test('what the file says shows in the tables', (t) => {
  const nms = bwmAgent(t, EVERYTHING);
  const current = (name, ...columns) => nms.row('CurrentRules', text(name)).get(...columns);
  assert.deepEqual(current('voice', 'Priority', 'GuaranteedBW', 'MaxBW', 'DSCPMarking'), [65_535, 65, 2 ** 31 - 1, 46]);
  assert.deepEqual(current('dns', 'Priority', 'Specific', 'PolicyType', 'Source'), [2, 'büro', 'filter', 'any']);
  assert.deepEqual(current('spare', 'Name'), [undefined]);
  assert.deepEqual(nms.row('Policy', 5).get('Name', 'FilterType', 'OperationalStatus'), [
    'spare',
    'policy',
    'inactive',
  ]);
  assert.equal(nms.get(`RulesPhysicalPort.${text('spare')}`), nms.ifIndex('lan0'));
  assert.deepEqual(nms.row('Filter', text('syn')).get('Protocol', 'OMPCMask', 'OMPCCondition'), [
    'tcp',
    hex('02000000'),
    'equal',
  ]);
  assert.deepEqual(nms.row('Filter', text('web')).get('DestinationPort', 'DestinationAppPortGroup'), [0, 'web']);
  assert.deepEqual(Object.keys(nms.walk('AppPortGroupName')), [`${text('web')}.80.80`, `${text('web')}.8000.8080`]);
  assert.deepEqual(Object.values(nms.walk('NetworkMask')), ['25', '32', '64', '16']);
  assert.deepEqual(Object.values(nms.walk('RulesIPObjectMode')), ['ipMask', 'ipRange', 'ipMask']);
  assert.deepEqual(Object.values(nms.walk('FilterPolicyEntryType')), ['advanced', 'basic']);
  assert.deepEqual(Object.values(nms.walk('VLANTagGroupVLANTagTo')), [65_536, 29]);
  assert.deepEqual(Object.values(nms.walk('BwmVLAN')), [100, 101, 102]);
  assert.equal(Object.keys(nms.walk('ServiceName')).length, 12);
  assert.equal(nms.get(`ACLActualPolicyIcmpFlags.${text('no-ping')}`), '00000000100000000000');
});

test('a rule made by key has every key that its columns give', async (t) => {
  const nms = bwmAgent(t, EVERYTHING);
  await nms.row('Policy', 50).set({
    ...{ ...GO, Name: 'all', Source: 'guests', Destination: 'ANY', Direction: 'session', Priority: 3, Filter: 'site' },
    ...{ GuaranteedBW: 100, MaxBW: 200, ReportBlockedPackets: 'securityEvent', VLANTagGroup: 'floors' },
  });
  const ext = nms.row('ExtPolicy', 50);
  await ext.set({
    ...{ ...GO, ClassificationPoint: 'afterChanges', TrafficIdentification: 'sessionCookie', Inactivate: 'office' },
    ...{ TrafficIDCookieField: 'id', MaxRqstsPerSec: 9, ForceBestFit: 'false', PacketMarkingType: 'tos' },
  });
  assert.match(await ext.trySet({ PacketMarkingValue: 8 }), /^wrongValue/);
  await ext.set({ PacketMarkingValue: 5 });
  await nms.row('Rules', text('all')).set({ PhysicalPort: nms.ifIndex('lan0') });
  assert.match(await nms.row('Rules', text('all')).trySet({ Type: 'chain' }), /other products/);
  await nms.update();
  const base = {
    ...{ name: 'all', src: 'guests', direction: 'session', priority: 3, filter: 'site', guaranteed: 1e5, max: 2e5 },
    ...{ 'report-blocked': 'attacks', 'vlan-group': 'floors', 'port-group': `port-${nms.ifIndex('lan0')}` },
  };
  assert.deepEqual(nms.config().bwm.rules.at(-1), {
    ...{ ...base, 'classification-point': 'after-nat', 'except-schedule': 'office', 'best-fit': false },
    ...{ 'per-flow': { by: 'cookie', cookie: 'id', requests: 9 }, mark: { tos: 0xa0, mask: 0xe0 } },
  });
  await ext.set({ Status: 'destroy' });
  assert.deepEqual(ext.get('Status', 'PacketMarkingType', 'TrafficIdentification'), ['active', 'none', 'none']);
});

test("a filter's columns may be set in any order, one at a time", async (t) => {
  const columns = Object.entries({
    ...{ Protocol: 'tcp', DestinationPort: 80, DestinationMaxPort: 90, OMPCMask: hex('0ff00000'), OMPCOffset: 2 },
    ...{ OMPCPattern: hex('01200000'), OMPCLength: 'twoBytes', OMPCCondition: 'lessThan', OMPCOffsetBase: 'ipData' },
    ...{ Content: 'Host', ContentType: 'headertype', ContentData: 'x ', ContentDataCoding: 'caseSensitive' },
  });
  for (const order of [columns, columns.toReversed()]) {
    const nms = bwmAgent(t, {});
    const filter = nms.row('Filter', text('f'));
    await filter.set(GO);
    for (const [column, value] of order) await filter.set({ [column]: value });
    await nms.update();
    const ompc = { mask: '0xff0', pattern: '0x120', offset: 2, length: 2, condition: 'less-than', base: 'ip-data' };
    const content = { type: 'header', text: 'Host', value: 'x ', 'value-coding': 'exact-case' };
    assert.deepEqual(nms.config().bwm.filters, [{ name: 'f', protocol: 'tcp', 'dst-port': '80-90', ompc, content }]);
    await filter.set({ OMPCLength: 'notApplicable', ContentType: 'notApplicable', DestinationAppPortGroup: '1,2' });
    await nms.update();
    assert.deepEqual(nms.config().bwm.filters, [{ name: 'f', protocol: 'tcp', 'dst-port': '1,2' }]);
    assert.match(await filter.trySet({ SessionType: 'h245Session' }), /^wrongValue: Weir does not follow/);
  }
});

test('half a test is refused, and a base or a coding alone is none', async (t) => {
  const nms = bwmAgent(t, {});
  const filter = nms.row('Filter', text('f'));
  assert.match(await filter.trySet({ ...GO, OMPCCondition: 'equal' }), /needs a length/);
  await filter.set({ ...GO, OMPCOffsetBase: 'ipHeader', ContentCoding: 'caseInsensitive' });
  await nms.update();
  assert.deepEqual(nms.config().bwm.filters, [{ name: 'f' }]);
  await filter.set({ Content: 'x' });
  assert.match(await nms.tryUpdate(), /bwm filters f: the content needs a type/);
  assert.match(nms.get('rndErrorDesc.0'), /the content needs a type/);
});

test('networks are made in either table, and keep their sub-indexes', async (t) => {
  const nms = bwmAgent(t, {});
  const [old, both] = ['RulesIPObject', 'Network'].map((prefix) => (sub) => nms.row(prefix, `${text('n')}.${sub}`));
  assert.match(await old(5).trySet({ ...GO, Address: ip('10.1.2.3') }), /needs an address with a mask/);
  assert.match(await old(5).trySet({ ...GO, Mask: ip('255.0.255.0') }), /the mask has a gap/);
  await old(5).set({ ...GO, Address: ip('10.1.2.3'), Mask: ip('255.255.0.0') });
  await old(7).set({ Status: 'createAndWait', FromIP: ip('10.2.0.0') });
  assert.deepEqual(old(7).get('Status'), ['notReady']);
  await old(7).set({ Status: 'active', ToIP: ip('10.2.0.255') });
  await both(9).set({ ...GO, Address: hex('fd'.padEnd(32, '0')), Mask: '8' });
  await both(2).set({ ...GO, Address: hex('ffff0a030000'.padStart(32, '0')), Mask: '255.255.255.0' });
  assert.match(await old(9).trySet(GO), /cannot show/);
  await nms.update();
  assert.deepEqual(nms.config().networks, [
    { name: 'n', addresses: ['10.1.0.0/16', '10.2.0.0-10.2.0.255', 'fd00::/8', '10.3.0.0/24'] },
  ]);
  assert.deepEqual(Object.values(nms.walk('CurrentNetworkSubIndex')), [2, 5, 7, 9]);
  await old(7).set({ FromIP: ip('10.9.0.0') });
  assert.match(await nms.tryUpdate(), /^inconsistentValue: networks n: the row needs/);
  for (const sub of [2, 5, 7, 9]) await both(sub).set({ Status: 'destroy' });
  await nms.update();
  assert.equal(nms.config().networks, undefined);
});

test('groups, codepoints and the policies of the ACL are drafted too', async (t) => {
  const nms = bwmAgent(t, EVERYTHING);
  const g = text('g');
  const made = [
    `FilterGroupStatus.${text('and')}.${text('syn')}`,
    `FilterPolicyStatus.${text('or')}.${text('and')}`,
    `AppPortGroupStatus.${g}.1.9`,
    `PhysicalPortGroupOperationStatus.${g}.${nms.ifIndex('dmz0')}`,
    `MacGroupEntryStatus.${g}.2.0.0.0.0.255`,
    `VLANTagGroupStatus.${g}.0.30`,
    `PolicyGroupEntryStatus.${g}`,
  ];
  await nms.set({
    ...Object.fromEntries(made.map((it) => [it, 'createAndGo'])),
    [`VLANTagGroupVLANTagTo.${g}.0.30`]: 39,
  });
  await nms
    .row('ACLModifyPolicy', text('p'))
    .set({ ...GO, Index: 1, Action: 'accept', Protocol: 'icmp', IcmpFlags: '1001' });
  await nms.set({ 'Actions.0': 'defaultDSCPs' });
  assert.deepEqual(
    [nms.get('DSCPMaxBW.34'), nms.get('CurrentDSCPMaxBW.34'), nms.get('DSCPPriority.46')],
    [0, 1001, 65_535],
  );
  await nms.update();
  const { bwm } = nms.config();
  const lists = ['filter-groups', 'filter-policies', 'application-ports', 'port-groups', 'mac-groups', 'vlan-groups'];
  assert.deepEqual(
    lists.map((it) => Object.values(bwm[it].at(-1)).join()),
    ['and,syn', 'or,and', 'g,1-9', 'g,dmz0', 'g,02:00:00:00:00:ff', 'g,30-39'],
  );
  assert.deepEqual(made.map(nms.get), Array(made.length).fill('active'));
  assert.deepEqual([bwm.dscp, bwm.acl.policies[0]['icmp-type']], [undefined, ['echo-reply', 'dest-unreachable']]);
});

test('ports and exemptions commit at once', async (t) => {
  const nms = bwmAgent(t, EVERYTHING);
  const [lan, dmz] = ['lan0', 'dmz0'].map(nms.ifIndex);
  await nms.set({ [`PortBandwidth.${dmz}`]: 8000, [`PortBandwidth.${lan}`]: 16_000 });
  assert.deepEqual([nms.config().bwm.ports[0].overhead, nms.get('MaximumBandwidth.0')], [4, 3e6]);
  await nms.row('Bwm', `${lan}.${dmz}`).set({ OperationStatus: 'createAndGo', Direction: 'twoway' });
  await nms.set({ 'BwmVLANOperationStatus.101': 'destroy', [`PPCOperationStatus.${dmz}`]: 'destroy' });
  assert.deepEqual(nms.config().bwm.exempt.slice(1), [
    { name: 'tags', vlan: [100, 102] },
    { name: 'lan0-to-dmz0', from: 'lan0', to: 'dmz0', direction: 'two-way' },
  ]);
  assert.match(await nms.trySet({ 'BwmVLANOperationStatus.5': 'createAndWait' }), /^wrongValue/);
});

test('every setting reads back, and none switches bwm or the ACL on by the way', async (t) => {
  const nms = bwmAgent(t, { interfaces: [{ name: 'wan0', zone: 'outside' }] });
  const switches = ['ClassificationMode', 'ACLStatus'];
  for (const column of BWM_MIB.groups.flatMap((it) => (isTable(it) ? [] : it.columns))) {
    const [name, { labels, bounds }] = [column.name.slice('rsBWM'.length), column.syntax];
    if (!column.write || switches.includes(name) || /^(Actions|RulesTree)/.test(name)) continue;
    for (const value of labels ? Object.keys(labels).filter((it) => it !== 'current') : [Math.min(bounds[1], 99)]) {
      await nms.set({ [`${name}.0`]: value });
      assert.equal(nms.get(`${name.replace('AfterReset', '')}.0`), value, name);
    }
  }
  assert.deepEqual(
    switches.map((it) => nms.get(`${it}.0`)),
    ['disabled', 'disable'],
  );
  await nms.set({ 'MaxPacketsForClassification.0': 0, 'ACLDefaultAction.0': 'current', 'ACLStatus.0': 'enable' });
  const { acl, 'content-packets': packets } = nms.config().bwm;
  assert.deepEqual([packets, acl['default-action'], acl.enabled], [100, 'drop', true]);
});

test('statistics are in kbit/s, by name and by key', (t) => {
  const nms = bwmAgent(t, EVERYTHING);
  const traffic = (bytes) => ({ bytes, packets: 1, matchedBytes: 2 * bytes, matchedPackets: 7 });
  const figures = { ...traffic(10_000), seconds: 10, maxReached: 3, inbound: traffic(2500), outbound: traffic(7500) };
  for (const name of ['dns', '(default)']) nms.host.bwm.statistics.set(name, { lastSecond: null, lastPeriod: figures });
  const columns = [
    'BandwidthUsed',
    'InboundMatchedBandwidth',
    'OutboundBandwidthUsed',
    'PacketNumber',
    'MaximumReachedCounter',
  ];
  assert.deepEqual(nms.row('Statistics', text('dns')).get(...columns.map((it) => `${it}LastPeriod`)), [8, 4, 6, 7, 3]);
  assert.deepEqual(nms.row('Statistics', 3).get(...columns.map((it) => `${it}Period`)), [8, 4, 6, 7, 3]);
  assert.deepEqual(nms.row('Statistics', 0).get('PolicyNameSec', 'MaximumReachedSecond'), ['(default)', 'false']);
  nms.apply({ bwm: { mode: 'diffserv', ports: EVERYTHING.bwm.ports } });
  nms.host.bwm.statistics = new Map(['real-time', 'priority 7', 'dscp af41'].map((it) => [it, {}]));
  assert.deepEqual(Object.values(nms.walk('StatisticsPolicyKey')), [2_000_000_001, 2_000_000_107, 2_000_000_234]);
});

// The bwm language, managed with snmpset.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertCounted } from '../support/classes.ts';
import { assertNear, outbound, send, until } from '../support/gateway.ts';
import { text } from '../support/snmp-agent.ts';
import { managed, NOC, revisionOf, SNMP, snmpReport, user } from '../support/snmp.ts';

const UPDATE = { 'rsBWMActions.0': 'updateRules' };
const row = (prefix, index, values) =>
  Object.fromEntries(Object.entries(values).map(([column, it]) => [`rsBWM${prefix}${column}.${index}`, it]));
const sendTo = (gw, dstPort) => () => send(gw.inside, [outbound({ dstPort })]);

test('a rule made with snmpset does nothing until updateRules, then shapes, and outlasts a restart', async (t) => {
  const { gw, nms } = await managed(t);
  const name = text('Kunde Müller');
  assert.deepEqual(await nms.get('rsBWMClassificationMode.0'), ['disabled']);
  await nms.set({
    [`rsBWMPortBandwidth.${await nms.ifIndex('wan0')}`]: 20_000,
    'rsBWMClassificationMode.0': 'policies',
  });
  await nms.set({
    ...row('RulesIPObject', `${text('lan')}.4`, {
      Status: 'createAndGo',
      Address: '192.168.1.0',
      Mask: '255.255.255.0',
    }),
    ...row('Filter', text('bulk'), { Status: 'createAndGo', DestinationPort: 5300 }),
    ...row('Policy', 42, { Status: 'createAndGo', Name: 'Kunde Müller', Index: 7, Source: 'lan', Filter: 'bulk' }),
  });
  await nms.set(row('Rules', name, { MaxBW: 2000 }));
  await assertCounted(gw, sendTo(gw, 5300), { '(default)': 1 });
  assert.deepEqual([await nms.walk('rsBWMCurrentRulesName'), await revisionOf(gw)], [{}, 2]);

  await nms.as(user(NOC)).set(UPDATE);
  const [{ author, source }] = (await gw.service.json('show', 'history')).filter(({ number }) => number === 3);
  assert.deepEqual([author, source], ['noc', 'snmp']);
  const flow = gw.upload({ seconds: 3, omitSeconds: 1, port: 5300 });
  await until(
    async () => Math.abs((await nms.number('rsBWMStatisticsBandwidthUsedSecond.42')) - 2000) < 300,
    'the rate',
  );
  assertNear((await flow).rate, 2e6, 0.2);

  await nms.set(row('Policy', 42, { GuaranteedBW: 30_000, MaxBW: 0 }));
  assert.equal(await nms.trySet(UPDATE), 'inconsistentValue at rsBWMActions');
  const { lastRefusedSet, bwmDraftRows } = await snmpReport(gw);
  assert.match(lastRefusedSet.reason, /bwm ports wan0 bandwidth: the guarantees come to 30 Mbit/);
  assert.deepEqual([bwmDraftRows, (await gw.class('Kunde Müller')).maxRate], [1, 2e6]);

  await gw.kill();
  await gw.start();
  assert.deepEqual(
    await nms.get('rsBWMPolicyMaxBW.42', `rsBWMCurrentRulesIndex.${name}`, `rsBWMCurrentNetworkMask.${text('lan')}.4`),
    ['2000', '7', '24'],
  );
  await assertCounted(gw, sendTo(gw, 5300), { 'Kunde Müller': 1 });
});

test('tuning objects are limits, and each of the five traps is sent', async (t) => {
  const blocking = (name, port, report) => ({
    name,
    match: { 'dst-port': port },
    action: 'block',
    'report-blocked': report,
  });
  const to = { name: 'nms', to: '192.168.1.2', community: 'hello' };
  const { gw, nms } = await managed(t, {
    snmp: { ...SNMP, notify: [to, { ...to, name: 'old', version: 1 }] },
    bwm: {
      ports: [{ name: 'wan0', bandwidth: '10mbit' }],
      rules: [
        ...[blocking('wall', 23, 'packets'), blocking('worm', 445, 'attacks')],
        { name: 'each', match: { 'dst-port': 9 }, 'per-flow': { by: 'client', max: '1mbit' } },
      ],
    },
  });
  const receiver = await nms.listen(gw, ['authCommunity log hello']);
  assert.match(await nms.trySet({ 'rsBWMPolicyEntriesAfterReset.0': 2 }), /^inconsistentValue/);
  await nms.set({ 'rsBWMPolicyEntriesAfterReset.0': 3, 'rsBWMTrafficFlowBWEntriesAfterReset.0': 1 });
  await nms.set({ [`rsBWMRulesStatus.${text('fourth')}`]: 'createAndGo' });
  assert.match(await nms.trySet(UPDATE), /^inconsistentValue/);
  assert.match((await snmpReport(gw)).lastRefusedSet.reason, /there are 4 rules; the limit is 3/);
  await nms.set({ 'weirBwmDraftRows.0': 0 });

  const clients = ['192.168.1.2', '192.168.1.3', '192.168.1.4'].map((src) => outbound({ src }));
  await send(gw.inside, [outbound({ dstPort: 23 }), outbound({ dstPort: 445 }), ...clients]);
  await nms.set(row('Filter', text('bad'), { Status: 'createAndGo', ContentType: 'expression', Content: '(' }));
  assert.match(await nms.trySet(UPDATE), /^inconsistentValue/);
  assert.match(await nms.trySet({ 'rsBWMDefaultGatewayClassificatiomMode.0': 'enable' }), /^inconsistentValue/);
  await receiver.hears(/= rsBWMPacketBlocked\s+rndErrorDesc.0 = rule "wall" blocked.*rndErrorSeverity.0 = 1/);
  await receiver.hears(/= rsBWMAttackReportTrap\s+rndErrorDesc.0 = rule "worm".*rndErrorSeverity.0 = 2/);
  await receiver.hears(/= rsBWMTrafficFlowBWTablesFull\s+rndErrorDesc.0 = the table of flows/);
  await receiver.hears(/= rsBWMFilterCreationFailed\s+rndErrorDesc.0 = bwm filters bad content/);
  await receiver.hears(/= rsBWMNoDefaultGatewayForClassification\s+rndErrorDesc.0 = bwm outside-only/);
  await receiver.hears(/SNMP v1.*Enterprise Specific.*rule "worm"/);
});

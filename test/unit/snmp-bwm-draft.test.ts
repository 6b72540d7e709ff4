// BWM-MIB's draft: what it commits, what it leaves alone, and the numbers of its rows.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { MAX_DRAFT_ROWS } from '../../src/snmp/bwm/change.ts';
import { POLICY_GROUPS } from '../../src/snmp/bwm/lists.ts';
import { BWM_MIB } from '../../src/snmp/mibs/bwm/module.ts';
import { isTable } from '../../src/snmp/smi/declare.ts';
import { bwmAgent, text } from '../support/snmp-agent.ts';
import { EVERYTHING, LONG } from '../support/snmp-bwm.ts';

const withRules = (...rules) => ({ bwm: { ports: [{ name: 'wan0', bandwidth: '10mbit' }], rules } });
const plain = (...names) => withRules(...names.map((name) => ({ name })));
const names = (nms) => nms.config().bwm.rules.map(({ name }) => name);
const rule = (nms, name) => nms.row('Rules', text(name));
const keys = (nms) => Object.fromEntries(Object.entries(nms.walk('PolicyName')).map(([key, it]) => [it, Number(key)]));
const orders = (nms) => names(nms).map((it) => nms.get(`CurrentRulesIndex.${text(it)}`));

test('a draft changes nothing until updateRules, which is one commit', async (t) => {
  const nms = bwmAgent(t, plain('a', 'b'));
  await rule(nms, 'c').set({ Status: 'createAndGo', MaxBW: 500, Source: '10.0.0.0/8' });
  await rule(nms, 'a').set({ Status: 'destroy' });
  await rule(nms, 'b').set({ Action: 'block' });
  assert.deepEqual([nms.host.running.revision, nms.get('weirBwmDraftRows.0')], [1, 3]);
  assert.deepEqual(Object.values(nms.walk('CurrentRulesName')), ['a', 'b']);
  await nms.update();
  assert.deepEqual(nms.config().bwm.rules, [
    { name: 'b', action: 'block' },
    { name: 'c', priority: 'real-time', src: '10.0.0.0/8', max: 500_000 },
  ]);
  await nms.update();
  assert.deepEqual([nms.host.running.revision, nms.agent.report.bwmDraftRows], [2, 0]);
});

test('a refused SET leaves the draft as it was, and an invalid draft can be mended or discarded', async (t) => {
  const nms = bwmAgent(t, plain('a'));
  const making = rule(nms, 'b').named({ Status: 'createAndGo' });
  assert.match(await nms.trySet({ ...making, ...rule(nms, 'a').named({ Priority: 9 }) }), /^wrongValue: a priority is/);
  assert.equal(nms.get('weirBwmDraftRows.0'), 0);
  await rule(nms, 'a').set({ Policy: 'missing' });
  assert.match(await nms.tryUpdate(), /^inconsistentValue: bwm rules a filter: .*missing/);
  assert.deepEqual(rule(nms, 'a').get('Policy'), ['missing']);
  await nms.set({ 'weirBwmDraftRows.0': 0 });
  assert.deepEqual(rule(nms, 'a').get('Policy'), ['']);
  await nms.set({ 'Actions.0': 'updateRules', [`ExtRulesPacketMarkingValue.${text('b')}`]: 10, ...making });
  assert.equal(nms.config().bwm.rules[1].mark, 10);
});

test('a row that is not in service stays out of the commit, and in the draft', async (t) => {
  const nms = bwmAgent(t, plain('a', 'b'));
  await rule(nms, 'c').set({ Status: 'createAndWait' });
  await rule(nms, 'a').set({ Status: 'notInService' });
  await nms.update();
  assert.deepEqual(names(nms), ['b']);
  await nms.set({ [`RulesStatus.${text('a')}`]: 'active', [`RulesStatus.${text('c')}`]: 'active' });
  await nms.update();
  assert.deepEqual(names(nms), ['a', 'b', 'c']);
  assert.match(await rule(nms, 'a').trySet({ Status: 'createAndGo' }), /^inconsistentValue/);
  assert.match(await rule(nms, 'z').trySet({ MaxBW: 5 }), /^inconsistentName/);
  assert.match(await rule(nms, 'bell\x07').trySet({ Status: 'createAndGo' }), /^noCreation/);
});

test('writing back every value of every table, and changing one, keeps all else as it was written', async (t) => {
  const nms = bwmAgent(t, EVERYTHING);
  const expected = structuredClone(nms.config());
  for (const { columns } of BWM_MIB.groups.filter(isTable)) {
    const values = columns
      .filter(({ write }) => write)
      .map(({ name }) => name.slice('rsBWM'.length))
      .flatMap((name) => Object.entries(nms.walk(name)).map(([index, value]) => [`${name}.${index}`, value]));
    await nms.set(Object.fromEntries(values));
  }
  await nms.update();
  assert.equal(nms.host.running.revision, 1);
  await rule(nms, 'voice').set({ Description: 'calls' });
  await nms.row('ExtRules', text('video')).set({ MaxConcurrentSessions: 5 });
  await nms.row('DSCP', 34).set({ Priority: 1 });
  await nms.row('VLANTagGroup', `${text('more')}.7.0`).set({ Status: 'createAndGo' });
  await nms.update();
  expected.bwm.rules[0].description = 'calls';
  expected.bwm.rules[3]['per-flow'].sessions = 5;
  expected.bwm.dscp[0].priority = 1;
  expected.bwm['vlan-groups'].push({ name: 'more', vlans: [7] });
  assert.deepEqual(nms.config(), expected);
});

test('a long name has a short form that refers to it, and a cut list cannot be written', async (t) => {
  const nms = bwmAgent(t, EVERYTHING);
  const [short] = rule(nms, 'dns').get('Policy');
  assert.match(short, /^a-name-that-is-too-lon~[\da-f]{6}$/);
  assert.equal(nms.get(`FilterName.${text(short)}`), short);
  const [cut] = rule(nms, 'büro').get('Source');
  assert.match(await rule(nms, 'voice').trySet({ Source: cut }), /^wrongValue: the list is cut/);
  await rule(nms, 'voice').set({ Policy: short });
  await nms.update();
  assert.equal(nms.config().bwm.rules[0].filter, LONG);
});

test('updateRules does not undo a commit that was made while the draft was open', async (t) => {
  const networks = (...addresses) => ({ networks: [{ name: 'n', addresses }] });
  const nms = bwmAgent(t, {
    ...plain('both', 'clash', 'gone', 'saved', 'doomed'),
    ...networks('10.0.0.1', '10.0.0.2'),
  });
  for (const name of ['both', 'clash', 'gone']) await rule(nms, name).set({ MaxBW: 100 });
  for (const name of ['saved', 'doomed']) await rule(nms, name).set({ Status: 'destroy' });
  await rule(nms, 'drafted').set({ Status: 'createAndGo', Priority: 1 });
  await nms.row('RulesIPObject', `${text('n')}.0`).set({ Status: 'destroy' });
  const typed = [{ name: 'clash', max: 7000 }, { name: 'saved', priority: 3 }, { name: 'typed' }];
  nms.apply({
    ...withRules({ name: 'both', priority: 2 }, typed[0], typed[1], { name: 'doomed' }, typed[2]),
    ...networks('10.0.0.1', '10.0.0.2', '10.0.0.3'),
  });
  await nms.update();
  assert.deepEqual(
    nms.config().bwm.rules.toSorted((a, b) => a.name.localeCompare(b.name)),
    [{ name: 'both', priority: 2, max: 100_000 }, typed[0], { name: 'drafted', priority: 1 }, typed[1], typed[2]],
  );
  assert.deepEqual(nms.config().networks[0].addresses, ['10.0.0.2', '10.0.0.3']);
});

test('keys and indexes outlast commits and restarts, and the index gives the order', async (t) => {
  const nms = bwmAgent(t, plain('a', 'b', 'c'));
  await nms.row('Policy', 77).set({ Status: 'createAndGo', Name: 'd', Index: 20 });
  await nms.update();
  assert.deepEqual(
    [names(nms), orders(nms)],
    [
      ['a', 'd', 'b', 'c'],
      [10, 20, 20, 30],
    ],
  );
  nms.apply(plain('c', 'd', 'b', 'e'));
  assert.deepEqual([keys(nms), orders(nms)], [{ b: 2, c: 3, d: 77, e: 78 }, [10, 20, 20, 30]]);
  const again = bwmAgent(t, plain('c', 'd', 'b', 'e'), nms.host.storeDir);
  assert.deepEqual([keys(again), orders(again)], [keys(nms), orders(nms)]);
  writeFileSync(join(nms.host.storeDir, 'bwm-mib.json'), '{"format":');
  assert.deepEqual(keys(bwmAgent(t, plain('c', 'd'), nms.host.storeDir)), { c: 1, d: 2 });
});

test('the tree manager copies and moves whole subtrees, and children follow a new name', async (t) => {
  const nms = bwmAgent(t, withRules({ name: 'a' }, { name: 'kid', parent: 'a', match: { dscp: 1 } }, { name: 'b' }));
  const manage = (Action, Name, NewParentName) => nms.row('RulesTree', 0).trySet({ Action, Name, NewParentName });
  assert.equal(await manage('copy', 'a', 'b'), 'noError');
  assert.match(await manage('move', 'b', 'kid-2'), /into its own subtree/);
  assert.match(await manage('move', 'nobody', ''), /no rule named "nobody"/);
  assert.equal(await manage('move', 'kid', ''), 'noError');
  await rule(nms, 'new').set({ Status: 'createAndGo', Specific: 'b', Priority: 3 });
  await nms.row('Policy', 3).set({ Name: 'top' });
  assert.match(await nms.row('Policy', 3).trySet({ Name: 'a' }), /already a rule/);
  await nms.update();
  assert.deepEqual(
    nms.config().bwm.rules.map(({ name, parent }) => `${parent ?? ''}/${name}`),
    ['/a', '/kid', '/top', 'top/a-2', 'a-2/kid-2', 'top/new'],
  );
  assert.deepEqual(nms.config().bwm.rules[4].match, { dscp: 1 });
});

test('a draft cannot grow without bound', async (t) => {
  const nms = bwmAgent(t, {});
  const rows = Array.from({ length: MAX_DRAFT_ROWS }, (_, at) => [`${at}`, { entry: { name: `${at}` }, place: [] }]);
  nms.agent.sources.drafts.keep(POLICY_GROUPS, new Map(rows));
  assert.match(await nms.row('PolicyGroupEntry', text('g')).trySet({ Status: 'createAndGo' }), /^resourceUnavailable/);
  await nms.row('PolicyGroupEntry', text('7')).set({ Status: 'destroy' });
});

// The file and a manager take turns at one chain, and neither loses what the other wrote.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { chainIn, chainOn, rowsOf, slowMeter } from '../support/chains.ts';
import { NEEDS_METERING } from '../support/kernel.ts';
import { managed, revisionOf, snmpReport } from '../support/snmp.ts';

async function withChain(t, chain?: object, more = {}) {
  const { gw, nms, config } = await managed(t, { ...more, ...(chain && chainOn(chain)) });
  const wan = await nms.ifIndex('wan0');
  return {
    ...{ gw, wan, out: `${wan}.2`, draft: rowsOf(nms, 'DIFF-SERV-MIB'), standard: rowsOf(nms, 'DIFFSERV-MIB') },
    write: (next?: object) => gw.apply({ ...config, diffserv: {}, ...(next && chainOn(next)) }),
  };
}

const names = (list) => list.map(({ name }) => name);
const port = (name, number, more = {}) => ({ name, match: { 'dst-port': number }, ...more });

test('names: two stages may number their classifiers alike', NEEDS_METERING, async (t) => {
  const { gw, draft, out } = await withChain(t);
  await draft.make('Classifier', `${out}.1.1`, { Next: draft.name(`ClassifierFilter.${out}.2.1`) });
  await draft.make('Classifier', `${out}.2.1`, { Next: 'zeroDotZero' });
  assert.deepEqual((await chainIn(gw)).classifiers, [
    { name: 'classifier-1-2', stage: 'stage-2' },
    { name: 'classifier-1', next: 'stage-2' },
  ]);
});

test("names: a new row does not take the name of the file's element or stage", NEEDS_METERING, async (t) => {
  const queue = { name: 'queue-2', 'max-rate': 1e6, description: 'mine' };
  const classifiers = [port('a', 1), port('b', 2), port('c', 3, { next: 'stage-3' })];
  const last = { name: 'd', stage: 'stage-3', next: 'queue-2' };
  const { gw, standard, draft, out, write } = await withChain(t, {
    classifiers: [...classifiers, last],
    queues: [queue],
  });
  const before = await chainIn(gw);

  await standard.make('Q', 2);
  await standard.make('Clfr', 3);
  await standard.make('ClfrElement', '3.9', { Precedence: 1, Specific: 'zeroDotZero', Next: standard.name('QNext.2') });
  await standard.set('ClfrElement', '1.1', { Next: standard.name('ClfrStorage.3') });
  let chain = await chainIn(gw);
  assert.deepEqual(chain.queues, [queue, { name: 'queue-2-2' }]);
  assert.equal(chain.classifiers[0].next, 'stage-3-2');

  await write(before);
  await draft.make('Q', `${out}.2`);
  await draft.make('Classifier', `${out}.3.9`, { Next: draft.name(`QNext.${out}.2`) });
  await draft.set('Classifier', `${out}.1.1`, { Next: draft.name(`ClassifierFilter.${out}.3.9`) });
  chain = await chainIn(gw);
  assert.deepEqual(chain.queues, [queue, { name: 'queue-2-2' }]);
  assert.equal(chain.classifiers[0].next, 'stage-3-2');
});

test("names: a meter's second row and the built-in drop can become elements", NEEDS_METERING, async (t) => {
  const meter = slowMeter('m', 2000, { type: 'srtcm', 'excess-burst': 3000, exceed: 'forward', violate: 'drop' });
  const { gw, standard, draft, out } = await withChain(t, { start: 'm', meters: [meter] });
  await draft.set('Action', `${out}.1`, { Specific: draft.name('DscpMarkActDscp.8') });
  assert.deepEqual((await chainIn(gw)).actions, [{ name: 'action-1', mark: 8 }]);
  await standard.set('TBParam', 1, { Type: standard.name('TBParamSimpleTokenBucket') });
  assert.deepEqual(names((await chainIn(gw)).meters), ['m', 'meter-2']);
});

test('names: a counter that moves to another action is of that action', NEEDS_METERING, async (t) => {
  const chain = { start: 'a', actions: [{ name: 'a', count: true }] };
  const { gw, standard, write } = await withChain(t, chain);
  await standard.make('Action', 5, { Specific: standard.name('CountActOctets.1') });
  await standard.set('Action', 1, {
    Specific: standard.name('DscpMarkActDscp.8'),
    Next: standard.name('ActionInterface.5'),
  });
  await write({ ...(await chainIn(gw)), description: 'edited' });
  assert.deepEqual(Object.keys(await standard.walk('CountActStatus')), ['diffServCountActStatus.1']);
});

test('order: classifiers behind one that takes everything stay behind it', NEEDS_METERING, async (t) => {
  const classifiers = [port('a', 1), port('b', 2), { name: 'all' }, port('off', 3, { next: 'drop' }), { name: 'rest' }];
  const { gw, standard, draft } = await withChain(t, { classifiers });
  assert.equal(Object.keys(await draft.walk('ClassifierStatus')).length, 5);
  await standard.set('ClfrElement', '1.2', { Precedence: 9 });
  assert.deepEqual(names((await chainIn(gw)).classifiers), ['b', 'a', 'all', 'off', 'rest']);
});

test('order: a SET leaves the precedences that it does not disturb', NEEDS_METERING, async (t) => {
  const second = [port('x', 1, { stage: 's', precedence: 1 }), port('y', 2, { stage: 's', precedence: 2 })];
  const first = [port('a', 3, { precedence: 7, next: 's' }), port('b', 4, { precedence: 5 })];
  const { gw, standard } = await withChain(t, { classifiers: [...first, ...second] });
  await standard.set('ClfrElement', '1.2', { Precedence: 9 });
  const { classifiers } = await chainIn(gw);
  assert.deepEqual(names(classifiers), ['b', 'a', 'x', 'y']);
  assert.deepEqual(
    classifiers.map(({ precedence }) => precedence),
    [undefined, undefined, 1, 2],
  );
});

test("order: a commit keeps a manager's TCBs and precedences", NEEDS_METERING, async (t) => {
  const { gw, draft, out, write } = await withChain(t);
  await draft.make('SixTupleClfr', 1, { Dscp: 46 });
  await draft.make('Classifier', `${out}.10.1`, {
    ...{ Next: 'zeroDotZero', Precedence: 200, Filter: draft.name('SixTupleClfrDstAddrType.1') },
  });
  await draft.make('Classifier', `${out}.10.2`, { Next: 'zeroDotZero', Precedence: 100 });
  await draft.make('Classifier', `${out}.11.3`, { Next: 'zeroDotZero' });
  const [one, two] = (await chainIn(gw)).classifiers;
  await write({ classifiers: [{ ...one, next: 's' }, two, { name: 'new', stage: 's' }] });
  const at = (index) => `diffServClassifierPrecedence.${out}.${index}`;
  assert.deepEqual(await draft.walk('ClassifierPrecedence'), {
    ...{ [at('10.1')]: '200', [at('10.2')]: '100', [at('11.3')]: '0', [at('12.4')]: '1' },
  });
});

test("match: a SET of a port keeps the name of the match's network", NEEDS_METERING, async (t) => {
  const classifiers = [{ name: 'a', match: { src: 'office', dscp: 'ef', 'dst-port': 1 } }];
  const { gw, standard } = await withChain(
    t,
    { classifiers },
    { networks: [{ name: 'office', addresses: ['10.1.0.0/16'] }] },
  );
  const { match } = (await chainIn(gw)).classifiers[0];
  await standard.set('MultiFieldClfr', 1, { DstL4PortMax: 9 });
  assert.deepEqual((await chainIn(gw)).classifiers[0].match, { ...match, 'dst-port': '1-9' });
});

test('service: a row that is out of service for a while comes back whole', NEEDS_METERING, async (t) => {
  const { gw, standard, draft, out } = await withChain(t, {
    classifiers: [{ name: 'odd', match: { src: ['10.0.0.1', '10.0.0.9'] }, next: 'm' }, { name: 'rest' }],
    meters: [slowMeter('m', 2000, { rate: 1234, 'colour-aware': true, conform: 'q', description: 'mine' })],
    queues: [{ name: 'q', queue: 'fifo' }],
  });
  const before = await chainIn(gw);
  for (const [module, table, index] of [
    [draft, 'Classifier', `${out}.1.1`],
    [standard, 'DataPath', out],
  ] as const) {
    await module.set(table, index, { Status: 'notInService' });
    assert.equal((await chainIn(gw))?.meters, undefined);
    await gw.stop();
    await gw.start();
    await module.set(table, index, { Status: 'active' });
    assert.deepEqual(await chainIn(gw), before);
  }
});

test('others: a SET leaves alone a data path that it has nothing to do with', NEEDS_METERING, async (t) => {
  const { gw, draft, out, write } = await withChain(t, { classifiers: [{ name: 'all' }] });
  await draft.make('Action', `${out}.1`, { Specific: draft.name('AbsoluteDropAction') });
  await draft.make('Classifier', `${out}.2.2`, { Next: draft.name(`ActionNext.${out}.1`) });
  await write();
  const revision = await revisionOf(gw);
  await draft.make('SixTupleClfr', 7);
  assert.deepEqual([await chainIn(gw), await revisionOf(gw)], [undefined, revision]);
  await draft.set('Classifier', `${out}.2.2`, { Status: 'active' });
  assert.deepEqual(names((await chainIn(gw)).actions), ['action-1']);
});

test("others: a row of another chain cannot join one that has its element's name", NEEDS_METERING, async (t) => {
  const chain = { classifiers: [port('a', 1), { name: 'b', next: 'q' }], queues: [{ name: 'q' }] };
  const { gw, standard } = await withChain(t, undefined, { diffserv: { wan0: { input: chain, output: chain } } });
  assert.match(await standard.trySet('ClfrElement', '1.1', { Next: standard.name('QNext.2') }), /^inconsistentValue/);
  assert.match((await snmpReport(gw)).lastRefusedSet.reason, /diffServQEntry.2 is "q" in another chain/);
});

test('sharing: meters share their parameters until a commit sets them apart', NEEDS_METERING, async (t) => {
  const { gw, standard, out, write } = await withChain(t);
  const [Specific, Type] = [standard.name('TBParamType.4'), standard.name('TBParamSimpleTokenBucket')];
  await standard.make('TBParam', 4, { Type, Rate: 1000, BurstSize: 5000 });
  await standard.make('Meter', 2, { Specific });
  await standard.make('Meter', 1, { Specific, FailNext: standard.name('MeterSucceedNext.2') });
  await standard.make('DataPath', out, { Start: standard.name('MeterSucceedNext.1') });
  await write({ ...(await chainIn(gw)), description: 'edited' });
  await standard.set('TBParam', 4, { Rate: 2000 });
  const chain = await chainIn(gw);
  assert.deepEqual(
    chain.meters.map(({ rate }) => rate),
    [2e6, 2e6],
  );
  await write({ ...chain, meters: [chain.meters[0], { ...chain.meters[1], rate: 3e6 }] });
  assert.deepEqual(await standard.walk('TBParamRate'), {
    'diffServTBParamRate.4': '2000',
    'diffServTBParamRate.5': '3000',
  });
});

// Chains through DIFF-SERV-MIB and DIFFSERV-MIB.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { across, chainIn, chainOn, codepointOf, EDGE, rowsOf, tally } from '../support/chains.ts';
import { toPort, upload } from '../support/classes.ts';
import { assertNear, outbound, until } from '../support/gateway.ts';
import { NEEDS_METERING } from '../support/kernel.ts';
import { wireRate } from '../support/rates.ts';
import { managed, revisionOf, snmpReport } from '../support/snmp.ts';

const frames = (count, fields) => Array(count).fill(outbound({ frameBytes: 1000, ...fields }));

test(
  'a chain is built through the draft module from its start, and applies only when it is whole',
  NEEDS_METERING,
  async (t) => {
    const { gw, nms } = await managed(t);
    const [{ name, get, make, set, trySet }, out] = [rowsOf(nms, 'DIFF-SERV-MIB'), `${await nms.ifIndex('wan0')}.2`];
    assert.deepEqual(await get('ClassifierNextFree.0', 'QNextFree.0'), ['1', '1']);
    const steps = [
      [
        'Classifier',
        `${out}.1.1`,
        { Filter: name('SixTupleClfrDstAddrType.4'), Next: name(`MeterSucceedNext.${out}.7`), Precedence: 5 },
      ],
      [
        'Meter',
        `${out}.7`,
        {
          SucceedNext: name(`ActionNext.${out}.1`),
          FailNext: name(`ActionNext.${out}.2`),
          Specific: name('TBMeterTable'),
        },
      ],
      ['Action', `${out}.2`, { Specific: name('AbsoluteDropAction') }],
      ['Q', `${out}.3`, { Next: name(`SchedulerMethod.${out}.1`), MaxRateAbs: 2000 }],
      [
        'SixTupleClfr',
        '4',
        { DstAddrType: 'ipv4', DstAddr: 'x:cb007100', DstAddrMask: 24, Protocol: 17, DstL4PortMin: 5, DstL4PortMax: 9 },
      ],
      ['Action', `${out}.1`, { Specific: name('DscpMarkActDscp.10'), Next: name(`ActionNext.${out}.3`) }],
      ['Action', `${out}.3`, { Specific: name(`CountActOctets.${out}.3`), Next: name(`AlgDropType.${out}.1`) }],
      [
        'AlgDrop',
        `${out}.1`,
        { Type: 'tailDrop', Next: name(`QNext.${out}.3`), QMeasure: name(`QNext.${out}.3`), QThreshold: 20_000 },
      ],
      ['CountAct', `${out}.3`],
      ['TBMeter', `${out}.7`, { Rate: 3000, BurstSize: 10_000 }],
    ];
    for (const step of steps) await make(...step);
    assert.equal(await revisionOf(gw), 1);
    assert.match(
      (await gw.weir('show', 'snmp')).stdout,
      /wan0 output in DIFF-SERV-MIB: diffServSchedulerEntry.* is missing/,
    );
    await gw.stop();
    await gw.start();
    await set('Scheduler', `${out}.1`, { Status: 'createAndWait' });
    assert.deepEqual(await get(`SchedulerStatus.${out}.1`, 'QNextFree.0'), ['notReady', '4']);
    await set('Scheduler', `${out}.1`, { Method: 'priorityq', Status: 'active' });

    assert.deepEqual(await chainIn(gw), {
      classifiers: [
        { name: 'classifier-1', match: { dst: '203.0.113.0/24', protocol: 17, 'dst-port': '5-9' }, next: 'meter-7' },
      ],
      meters: [{ name: 'meter-7', rate: 3e6, burst: 10_000, conform: 'action-1', exceed: 'action-2' }],
      actions: [
        { name: 'action-3', count: true, next: 'dropper-1' },
        { name: 'action-1', mark: 10, next: 'action-3' },
        { name: 'action-2', drop: true },
      ],
      droppers: [{ name: 'dropper-1', type: 'tail', limit: 20_000, next: 'queue-3' }],
      queues: [{ name: 'queue-3', 'max-rate': 2e6, next: 'scheduler-1' }],
      schedulers: [{ name: 'scheduler-1', method: 'priority' }],
    });
    assert.deepEqual(tally((await across(gw, [...frames(2), ...frames(1, { dstPort: 4 })])).map(codepointOf)), {
      af11: 2,
      cs0: 1,
    });
    await until(async () => (await get(`CountActPkts.${out}.3`, `CountActHCOctets.${out}.3`)).join() === '2,2000');
    assertNear(await wireRate(gw, 6e6), 2e6, 0.15);
    await until(async () =>
      (await get(`AlgDropHCPkts.${out}.1`, `AlgDropOctets.${out}.1`)).every((it) => Number(it) > 100),
    );

    assert.equal(
      await trySet('TBMeter', `${out}.7`, { BurstSize: 100 }),
      'inconsistentValue at diffServTBMeterBurstSize',
    );
    assert.match((await snmpReport(gw)).lastRefusedSet.reason, /burst of meter "meter-7".*below the MTU/);
    assert.match(await trySet('Action', `${out}.3`, { Next: name(`MeterSucceedNext.${out}.7`) }), /^inconsistentValue/);
    assert.deepEqual(await get(`TBMeterBurstSize.${out}.7`), ['10000']);
    await set('Q', `${out}.3`, { Status: 'destroy' });
    assert.equal(await revisionOf(gw), 2);
    await set('Classifier', `${out}.1.1`, { Status: 'destroy' });
    assert.equal(await chainIn(gw), undefined);
  },
);

test('a chain with a trTCM is built through the standard module from its end', NEEDS_METERING, async (t) => {
  const { gw, nms } = await managed(t);
  const [{ name, get, make, set, trySet }, out] = [rowsOf(nms, 'DIFFSERV-MIB'), `${await nms.ifIndex('wan0')}.2`];
  assert.equal(
    await trySet('Q', 1, { Status: 'createAndGo', Next: name('SchedulerNext.1') }),
    'inconsistentValue at diffServQNext',
  );
  await make('MaxRate', '1.1', { Absolute: 3000 });
  await make('Scheduler', 1, { Method: name('SchedulerWRR'), MaxRate: name('MaxRateAbsolute.1.1') });
  await make('MinRate', 1, { Absolute: 1000 });
  await make('Q', 1, { Next: name('SchedulerNext.1'), MinRate: name('MinRatePriority.1') });
  await make('Q', 2, { Next: name('SchedulerNext.1') });
  await make('AlgDrop', 9, { Type: 'alwaysDrop' });
  for (const id of [10, 12])
    await make('Action', id, { Specific: name(`DscpMarkActDscp.${id}`), Next: name('QNext.1') });
  await make('TBParam', 1, { Type: name('TBParamTrTCMBlind'), Rate: 1, BurstSize: 2000 });
  await make('TBParam', 2, { Type: name('TBParamTrTCMBlind'), Rate: 2, Interval: 20e6 });
  await make('Meter', 2, {
    Specific: name('TBParamType.2'),
    SucceedNext: name('ActionInterface.12'),
    FailNext: name('AlgDropType.9'),
  });
  await make('Meter', 1, {
    Specific: name('TBParamType.1'),
    SucceedNext: name('ActionInterface.10'),
    FailNext: name('MeterSucceedNext.2'),
  });
  await make('MultiFieldClfr', 1, { AddrType: 'ipv6', Dscp: 46 });
  await make('Clfr', 1);
  await make('ClfrElement', '1.1', { Precedence: 9, Specific: 'zeroDotZero', Next: name('QNext.2') });
  await make('ClfrElement', '1.2', {
    Precedence: 1,
    Specific: name('MultiFieldClfrAddrType.1'),
    Next: name('MeterSucceedNext.1'),
  });
  assert.equal(await revisionOf(gw), 1);
  await make('DataPath', out, { Start: name('ClfrStorage.1'), Storage: 'nonVolatile' });

  const { meters, classifiers } = await chainIn(gw);
  assert.deepEqual(
    classifiers.map(({ match }) => match),
    [{ src: '::/0', dscp: 46 }, undefined],
  );
  assert.deepEqual(meters, [
    {
      name: 'meter-1',
      type: 'trtcm',
      rate: 1000,
      burst: 2000,
      'peak-rate': 2000,
      'peak-burst': 5000,
      conform: 'action-10',
      exceed: 'action-12',
      violate: 'action-drop-9',
    },
  ]);
  const arrived = await across(gw, [...frames(7, { family: 6, tos: 0xb8 }), ...frames(1, { tos: 0xb8 })], 6);
  assert.deepEqual(tally(arrived.map(codepointOf)), { af11: 2, af12: 3, ef: 1 });
  await until(
    async () => (await get('AlgDropPkts.9', 'AlgDropOctets.9', 'TBParamBurstSize.2')).join() === '2,2000,5000',
  );
  assertNear(await wireRate(gw, 6e6), 3e6, 0.15);
  assert.deepEqual(Object.values(await rowsOf(nms, 'DIFF-SERV-MIB').walk('TBMeterBurstSize')), ['2000', '5000']);

  await set('Q', 2, { Status: 'destroy' });
  assert.deepEqual(await get('QStatus.2', 'ActionInterface.10'), ['active', out.split('.')[0]]);
  await set('ClfrElement', '1.1', { Status: 'destroy' });
  assert.match((await get('QStatus.2'))[0], /No Such Instance/);
  await set('DataPath', out, { Status: 'destroy' });
  assert.equal(await chainIn(gw), undefined);
});

test("the file's chain shows in both modules, and a SET changes only what it names", NEEDS_METERING, async (t) => {
  const odd = {
    name: 'odd',
    precedence: 3,
    match: { src: ['10.0.0.1', '10.0.0.9'] },
    next: 'best-effort',
    description: 'two hosts',
  };
  const edge = { ...EDGE, classifiers: [...EDGE.classifiers, odd] };
  const { gw, nms, config } = await managed(t, chainOn(edge));
  const [draft, standard, out] = [
    rowsOf(nms, 'DIFF-SERV-MIB'),
    rowsOf(nms, 'DIFFSERV-MIB'),
    `${await nms.ifIndex('wan0')}.2`,
  ];
  const before = await chainIn(gw);
  for (const module of ['DIFF-SERV-MIB', 'DIFFSERV-MIB']) {
    const folders = [process.env.WEIR_PUBLISHED_MIBS ?? [], nms.folder].flat().join(':');
    const walk = (
      await nms.run('snmpbulkwalk', ['-M', folders, '-m', `${module}:WEIR-MIB`], `${module}::diffServMib`)
    ).join('\n');
    assert.doesNotMatch(walk, /Wrong Type/);
    assert.match(walk, /= OID: WEIR-MIB::weirOnlyInTheFile/);
  }
  assert.deepEqual(Object.values(await draft.walk('QMinRateRel')), ['0', '6000', '2000']);
  assert.deepEqual(Object.values(await standard.walk('TBParamRate')), ['2000', '4000', '8000']);

  await draft.set('TBMeter', `${out}.3`, { Rate: 9000 });
  await standard.set('MinRate', 3, { Relative: 250 });
  const expected = structuredClone(before);
  expected.meters[1]['peak-rate'] = 9e6;
  expected.queues[2]['min-rate'] = '25%';
  assert.deepEqual(await chainIn(gw), expected);
  assert.deepEqual(await draft.get(`QMinRateAbs.${out}.3`), ['5000']);

  const numbers = await standard.walk('MinRateAbsolute');
  await gw.apply({ ...config, ...chainOn({ ...expected, queues: expected.queues.toReversed() }) });
  await gw.stop();
  await gw.start();
  assert.deepEqual(await standard.walk('MinRateAbsolute'), numbers);
  await gw.apply({ ...config, diffserv: {} });
  assert.deepEqual([await standard.walk('QTable'), await draft.walk('ClassifierTable')], [{}, {}]);
});

test(
  "Xedia's two columns set borrow-mark, and a direction that has classes takes no chain",
  NEEDS_METERING,
  async (t) => {
    const { gw, nms } = await managed(t, upload('10mbit', { name: 'web', rate: '1kbit', match: toPort(9) }));
    await (await nms.row('web')).set({ BorrowTosValue: 'x:38', BorrowTosMask: 'x:fc' });
    assert.deepEqual(tally((await across(gw, frames(5))).map(codepointOf)), { cs0: 3, af13: 2 });
    const index = `${await nms.ifIndex('wan0')}.2.1.1`;
    assert.match(
      await rowsOf(nms, 'DIFF-SERV-MIB').trySet('Classifier', index, { Status: 'createAndGo', Next: 'zeroDotZero' }),
      /^inconsistentValue/,
    );
    assert.match((await snmpReport(gw)).lastRefusedSet.reason, /both cbq and diffserv/);
  },
);

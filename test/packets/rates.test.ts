// Rates on the wire. The tight figures are in the benchmark.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { onWan, toPort, tree, upload } from '../support/classes.ts';
import { assertNear, gateway } from '../support/gateway.ts';
import { together, wireRate } from '../support/rates.ts';

test('five spellings of a rate run alike and are shown in one unit, and bad ones change nothing', async (t) => {
  const spellings = ['8mbit', '8 Mbps', '8000kbit', '8M', '8000000'];
  const classes = spellings.map((rate, at) => ({ name: `c${at}`, rate, bounded: true, match: toPort(6000 + at) }));
  const gw = await gateway(t, { config: upload('100mbit', ...classes) });
  for (const rate of await together(gw, ...spellings.map((_, at) => ({ port: 6000 + at })))) assertNear(rate, 8, 0.15);
  assert.equal((await gw.weir('show', 'classes')).stdout.match(/ 8 Mbit\/s +8 Mbit\/s /g).length, 5);

  for (const rate of ['8MB/s', '-1', 'fast']) {
    const { status, stderr } = await gw.weir('apply', gw.write(upload(rate)));
    assert.equal(status, 1);
    assert.ok(stderr.includes(`"${rate}"`), stderr);
  }
  assert.deepEqual((await gw.classes()).map(({ rate }) => rate).slice(1), Array(5).fill(8e6));
});

test('a class of 64 kbit/s under a root of 1 Gbit/s is not rounded up', async (t) => {
  const gw = await gateway(t, { config: upload('1gbit', { name: 'slow', rate: '64kbit', bounded: true }) });
  assertNear(await wireRate(gw, 300e3, { frameBytes: 200 }, 3), 64e3, 0.08);
});

test('one untuned class reaches its rate with TCP, and the kernel has no complaint', async (t) => {
  const complaints = () => spawnSync('dmesg', { encoding: 'utf8' }).stdout?.match(/HTB|htb:|sch_tbf/g)?.length ?? 0;
  const before = complaints();
  const gw = await gateway(t, { config: { version: 1 } });
  for (const [mbit, tolerance] of [
    [1, 0.2],
    [10, 0.15],
    [100, 0.2],
    [900, 0.5],
  ]) {
    const { stderr } = await gw.apply(upload(`${mbit}mbit`));
    const [rate] = await together(gw, { parallel: 2, omitSeconds: 2 });
    assertNear(rate, mbit, tolerance);
    assert.equal(stderr, '');
  }
  assert.ok(complaints() <= before);
});

for (const offloads of [true, false]) {
  test(`siblings share spare bandwidth in proportion, with offloads ${offloads ? 'on' : 'off'}`, async (t) => {
    const classes = [10, 30].map((mbit) => ({ name: `c${mbit}`, rate: `${mbit}mbit`, match: toPort(6000 + mbit) }));
    const gw = await gateway(t, { offloads, config: upload('100mbit', ...classes) });
    const [light, heavy] = await together(gw, { port: 6010, parallel: 2 }, { port: 6030, parallel: 2 });
    assertNear(light / (light + heavy), 0.25, 0.12, "the light class's share");
    assertNear(light + heavy, 100, 0.2);
  });
}

test('a department gets its rate through one small child, and lends that child its priority', async (t) => {
  const departments = (priority) =>
    upload(
      '100mbit',
      { name: 'sales', rate: '40mbit', priority, match: { 'dst-port': '6001-6002' } },
      { name: 'busy', parent: 'sales', rate: '4mbit', match: toPort(6001) },
      { name: 'idle', parent: 'sales', rate: '30mbit', match: toPort(6002) },
      { name: 'lab', rate: '40mbit', match: toPort(6003) },
    );
  const gw = await gateway(t, { config: departments(3) });
  const run = () => together(gw, { port: 6001, parallel: 2 }, { port: 6003, parallel: 4 });
  const [busy, lab] = await run();
  assert.ok(busy > 36 && lab > 40, `${busy} and ${lab} Mbit/s`);
  assert.ok(busy < lab, 'at equal priority the spare goes mostly to the heavier class');

  await gw.apply(departments(1));
  const [first, second] = await run();
  assertNear(first, 60, 0.15);
  assertNear(second, 40, 0.15);
});

test('guarantees, caps and borrowing', async (t) => {
  const gw = await gateway(t, { config: { version: 1 } });
  const both = () => together(gw, { port: 6001 }, { port: 6002 });
  const pair = (a, b) =>
    upload('20mbit', { name: 'a', match: toPort(6001), ...a }, { name: 'b', match: toPort(6002), ...b });
  const expect = async (config, ...expected) => {
    await gw.apply(config);
    (await both()).forEach((rate, at) => assertNear(rate, expected[at], 0.2, `flow ${at}`));
  };

  await t.test('a guarantee holds against a better priority', () =>
    expect(pair({ rate: '5mbit', priority: 7 }, { rate: '1mbit', priority: 1 }), 5, 15),
  );
  await t.test('max-rate and bounded stop borrowing', () =>
    expect(pair({ rate: '2mbit', 'max-rate': '6mbit' }, { rate: '4mbit', bounded: true }), 6, 4),
  );
  await t.test('a class with no guarantee weighs as much as its lightest sibling', () =>
    expect(pair({ rate: 0 }, { rate: '4mbit' }), 8, 12),
  );
  await t.test("what children leave is the guarantee of their parent's own traffic", () =>
    expect(upload('20mbit', { name: 'a', rate: '4mbit', priority: 1, match: toPort(6001) }), 4, 16),
  );
  await t.test('a child stays within its bounded parent, whatever its own max-rate', () =>
    expect(
      upload(
        '20mbit',
        { name: 'parent', rate: '6mbit', bounded: true, match: toPort(6001) },
        { name: 'child', parent: 'parent', rate: '1mbit', 'max-rate': '18mbit' },
      ),
      6,
      14,
    ),
  );
  await t.test('roots do not lend to each other', () =>
    expect(
      onWan([
        { name: 'a', parent: 'output', rate: '3mbit', match: toPort(6001) },
        { name: 'b', parent: 'output', rate: '9mbit' },
      ]),
      3,
      9,
    ),
  );
});

test('overhead and link-layer make a rate count what the line counts', async (t) => {
  const gw = await gateway(t, { config: { version: 1 } });
  const classes = tree('output', '1mbit');
  const cases = [
    [onWan(classes), 50],
    [onWan(classes, { overhead: 100 }), 150],
    [onWan(classes, { 'link-layer': 'ethernet' }), 84],
    [onWan(classes, { 'link-layer': 'docsis' }), 64],
    [onWan(classes, { 'link-layer': 'atm' }), 106],
    [onWan(classes, { 'link-layer': 'atm', overhead: 60 }), 159],
    [{ ...onWan(classes), interfaces: [{ name: 'wan0', 'link-layer': 'pppoe' }] }, 92, 60],
  ];
  for (const [config, lineBytes, frameBytes = 50] of cases) {
    await gw.apply(config);
    const rate = await wireRate(gw, 1.3e6, { frameBytes }, 1.5);
    assertNear(rate, (1e6 * frameBytes) / lineBytes, 0.08, JSON.stringify(config));
  }
});

test('one inside host is limited behind NAT, and its neighbour is not', async (t) => {
  const limited = { name: 'limited', rate: '3mbit', bounded: true, match: { dst: '192.168.1.50' } };
  const config = onWan(tree('input', '30mbit', limited));
  const gw = await gateway(t, { config, nat: true, insideAddresses: ['192.168.1.50'] });
  const [slow, neighbour] = await together(gw, { reverse: true, source: '192.168.1.50' }, { reverse: true });
  assertNear(slow, 3, 0.2);
  assertNear(neighbour, 27, 0.15);
  assertNear((await gw.class('limited')).bytes, (4 * 3e6) / 8, 0.3);
});

test('a packet is held to both the input and the output policy on its way', async (t) => {
  const side = (direction, a, b) => ({
    classes: tree(
      direction,
      '50mbit',
      { name: 'a', rate: a, bounded: true, match: toPort(6001) },
      { name: 'b', rate: b, bounded: true, match: toPort(6002) },
    ),
  });
  const cbq = { lan0: side('input', '4mbit', '20mbit'), wan0: side('output', '20mbit', '8mbit') };
  const gw = await gateway(t, { nat: true, config: { version: 1, cbq } });
  const [a, b] = await together(gw, { port: 6001 }, { port: 6002, family: 6 });
  assertNear(a, 4, 0.2);
  assertNear(b, 8, 0.2);
});

// Meters, actions and stages, with packets counted one by one.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { bridged, dot1q, framesOf, tagged } from '../support/bridge.ts';
import { across, chainOn, codepointOf, coloursOf, elementsOf, markTo, slowMeter, tally } from '../support/chains.ts';
import { assertCounted, perHost, toPort, tree, upload } from '../support/classes.ts';
import { gateway, outbound, send } from '../support/gateway.ts';
import { kernelText, NEEDS_METERING } from '../support/kernel.ts';
import { stream } from '../support/stream.ts';

const frames = (count, fields = {}) => Array(count).fill(outbound({ frameBytes: 1000, ...fields }));
const marksOf = async (gw, packets, count?) => tally((await across(gw, packets, count)).map(codepointOf));
const THREE_COLOURS = { conform: 'af11', exceed: 'af12', violate: 'af13' };
const colouring = (meter) => ({
  start: 'm',
  meters: [slowMeter('m', 3000, { ...THREE_COLOURS, ...meter })],
  actions: Object.values(THREE_COLOURS).map((it) => markTo(it)),
});
const SRTCM = colouring({ type: 'srtcm', 'excess-burst': 4000 });

for (const [device, direction] of [
  ['wan0', 'output'],
  ['lan0', 'input'],
]) {
  test(
    `bursts are exact on ${direction}, and marks keep ECN and the checksum, in IPv4 and IPv6`,
    NEEDS_METERING,
    async (t) => {
      const gw = await gateway(t, { config: chainOn(SRTCM, device, direction) });
      const arrived = await across(
        gw,
        frames(5, { tos: 1 }).flatMap((it) => [it, ...frames(1, { family: 6, tos: 1 })]),
      );
      assert.deepEqual(arrived.map(codepointOf), [
        ...Array(3).fill('af11'),
        ...Array(4).fill('af12'),
        ...Array(3).fill('af13'),
      ]);
      assert.ok(arrived.every(({ tos, checksumsValid }) => (tos & 3) === 1 && checksumsValid));
      assert.deepEqual(await coloursOf(gw, 'm', 10), [3, 4, 3]);
      assert.match((await gw.weir('show', 'meters')).stdout, /m +srtcm +1 kbit\/s +3,000 and 4,000 +3 +4 +3/);
    },
  );

  test(`a meter on the ${direction} of a bridge's port marks tagged frames too`, NEEDS_METERING, async (t) => {
    const gw = await bridged(t, chainOn(SRTCM, device, direction));
    const [frame] = framesOf(outbound({ frameBytes: 900, family: 6 }));
    const marks = await marksOf(gw, [
      frame,
      tagged(frame, dot1q(7)),
      ...framesOf(outbound({ frameBytes: 900 })),
      tagged(frame, dot1q(7)),
    ]);
    assert.ok(marks.af11 >= 2 && marks.af11 + marks.af12 === 4, JSON.stringify(marks));
  });
}

test('a colour-aware meter never improves a colour', NEEDS_METERING, async (t) => {
  const gw = await gateway(t, {
    config: chainOn(colouring({ type: 'trtcm', 'peak-rate': '1kbit', 'peak-burst': 5000, 'colour-aware': true })),
  });
  const arrived = await across(
    gw,
    [22, 20, 18, 0, 18, 18, 20].flatMap((dscp) => frames(1, { tos: dscp << 2 })),
  );
  assert.deepEqual(arrived.map(codepointOf), ['af13', 'af12', 'af11', 'af11', 'af11', 'af12', 'af13']);
});

test('classifiers share a meter, meters cascade, and a later stage sees marks and ports', NEEDS_METERING, async (t) => {
  const chain = {
    classifiers: [
      { name: 'all', next: 'lost' },
      { name: 'a', precedence: 2, match: toPort(1), next: 'first' },
      { name: 'b', precedence: 1, match: { dst: '2001:db8:9::/48', 'dst-port': '2-3' }, next: 'first' },
      { name: 'gold', stage: 'again', match: { dscp: 'af11', 'dst-port': 1 }, next: 'q1' },
      { name: 'silver', stage: 'again', match: { dscp: ['af11', 'af12'] }, next: 'counted' },
    ],
    meters: [
      slowMeter('first', 2000, { conform: 'af11', exceed: 'second' }),
      slowMeter('second', 2000, { conform: 'af12', exceed: 'again' }),
    ],
    actions: [
      markTo('af11', 'again'),
      markTo('af12', 'again'),
      { name: 'counted', count: true, next: 'q2' },
      { name: 'lost', drop: true },
    ],
    queues: [{ name: 'q1' }, { name: 'q2' }],
  };
  const gw = await gateway(t, { config: chainOn(chain) });
  const [a, b] = [frames(1, { dstPort: 1 }), frames(1, { dstPort: 3, family: 6 })];
  await assertCounted(gw, () => send(gw.inside, [...frames(2, { dstPort: 3 }), ...a, ...b, ...a, ...b, ...a]), {
    q1: 1,
    q2: 3,
    forward: 1,
  });
  const elements = await elementsOf(gw);
  assert.deepEqual(
    ['a', 'b', 'first', 'second', 'gold', 'counted', 'lost'].map((it) => elements[it].packets),
    [3, 2, 5, 3, 1, 3, 2],
  );
  assert.equal(elements.counted.bytes, 3000);
  assert.match((await gw.weir('show', 'diffserv')).stdout, /first +meter: rate 1 kbit\/s +5\n.* conform +2\n/);
  assert.match((await gw.weir('show', 'diffserv', '--dot')).stdout, /^digraph[^]*-> e0_\d+ \[label="exceed: 3"\]/);
  await gw.weir('clear', 'counters');
  assert.deepEqual(await coloursOf(gw, 'first'), [0, 0, 0]);
});

test('a flow label picks a classifier', NEEDS_METERING, async (t) => {
  const chain = {
    classifiers: [{ name: 'c', match: { 'flow-label': [7, 0x12345] }, next: 'q' }],
    queues: [{ name: 'q' }],
  };
  const gw = await gateway(t, { config: chainOn(chain) });
  const labelled = (label) => {
    const [frame] = framesOf({ ...outbound({ family: 6 }) });
    Buffer.from(gw.inside.nextHop.mac.replaceAll(':', ''), 'hex').copy(frame);
    frame.writeUInt32BE(6 * 2 ** 28 + label, 14);
    return frame;
  };
  await assertCounted(gw, () => send(gw.inside, [labelled(7), labelled(0x12345), labelled(8), outbound()]), {
    q: 2,
    forward: 2,
  });
});

const OUTPUTS = {
  diffserv: {
    classifiers: ['af11', 'af12']
      .map((dscp) => ({ name: `is ${dscp}`, match: { dscp }, next: `${dscp} queue` }))
      .concat({ name: 'else', next: 'root' }),
    queues: ['af11 queue', 'af12 queue', 'root'].map((name) => ({ name })),
  },
  cbq: tree(
    'output',
    '10mbit',
    ...['af11', 'af12'].map((dscp) => ({ name: `${dscp} queue`, rate: '1mbit', match: { dscp } })),
  ),
};

for (const language of Object.keys(OUTPUTS)) {
  test(
    `an input meter remarks, and the next interface's ${language} policy queues by the new DSCP`,
    NEEDS_METERING,
    async (t) => {
      const config = chainOn(SRTCM, 'lan0', 'input');
      config[language] = {
        ...config[language],
        wan0: { [language === 'cbq' ? 'classes' : 'output']: OUTPUTS[language] },
      };
      const gw = await gateway(t, { config });
      await assertCounted(gw, () => send(gw.inside, frames(9, { tos: 12 << 2 })), {
        forward: 9,
        'af11 queue': 3,
        'af12 queue': 4,
        root: 2,
      });
    },
  );
}

test("an output class's mark and filter come after an input meter's mark", NEEDS_METERING, async (t) => {
  const classes = [
    { name: 'wall', rate: 0, bounded: true, match: { dscp: 'af13' } },
    { name: 'up', rate: '1mbit', mark: 'ef', match: { dscp: 'af11', 'dst-port': 9 } },
  ];
  const gw = await gateway(t, {
    config: { ...chainOn(SRTCM, 'lan0', 'input'), ...upload('10mbit', ...classes, ...perHost(300, '1kbit')) },
  });
  assert.deepEqual(await marksOf(gw, frames(9), 7), { ef: 3, af12: 4 });
  assert.equal((await gw.class('wall')).droppedPackets, 2);
});

test('neither a commit nor a restart refills a meter that it leaves alone', NEEDS_METERING, async (t) => {
  const withMeters = (burst, more = []) =>
    chainOn({
      classifiers: [
        ...more.map(({ name }, at) => ({ name: `to ${name}`, match: toPort(100 + at), next: name })),
        { name: 'c', next: 'm' },
      ],
      meters: [slowMeter('m', burst, { exceed: 'af13' }), ...more],
      actions: [markTo('af13')],
    });
  const large = { frameBytes: 1500 };
  const gw = await gateway(t, { config: withMeters(3000) });
  assert.deepEqual(await marksOf(gw, frames(3, large)), { cs0: 2, af13: 1 });
  await gw.apply(
    withMeters(
      3000,
      Array.from({ length: 200 }, (_, at) => slowMeter(`m${at}`, 1500)),
    ),
  );
  const before = (await gw.gateway.run('tc', ['filter', 'show', 'dev', 'wan0'])).match(/ id \d+/g);
  await gw.kill();
  await gw.start();
  assert.deepEqual((await gw.gateway.run('tc', ['filter', 'show', 'dev', 'wan0'])).match(/ id \d+/g), before);
  assert.equal(before.length, 1);
  // A slow machine may have given it the 12 s that one more frame takes.
  assert.ok((await marksOf(gw, frames(3, large))).af13 >= 2);
  assert.equal(
    (await coloursOf(gw, 'm', 6)).reduce((a, b) => a + b),
    6,
  );
  await gw.apply(withMeters(4500));
  assert.deepEqual(await marksOf(gw, frames(4, large)), { cs0: 3, af13: 1 });
});

test('commits that change a chain lose no packet, and leave nothing behind', NEEDS_METERING, async (t) => {
  const variant = (number) =>
    chainOn({
      classifiers: [{ name: `c${number % 2}`, match: toPort(9), next: 'm' }],
      meters: [
        { name: 'm', rate: `${10 + number}mbit`, burst: 100_000, conform: `af1${1 + (number % 3)}`, exceed: 'drop' },
      ],
      actions: [markTo(`af1${1 + (number % 3)}`, 'q')],
      queues: [{ name: 'q', 'max-rate': '20mbit' }],
    });
  const gw = await gateway(t, { config: { version: 1 } });
  const empty = await kernelText(gw);
  await gw.apply(variant(0));
  const stop = stream(gw.inside, outbound(), 2000);
  for (let number = 1; number <= 8; number++) await gw.apply(variant(number));
  const sent = await stop();
  assert.deepEqual([(await coloursOf(gw, 'm', sent))[0], (await gw.class('q')).packets], [sent, sent]);
  await gw.gateway.run('tc', ['filter', 'del', 'dev', 'wan0', 'pref', '1']);
  await gw.apply(variant(8));
  await gw.apply(upload('10mbit'));
  assert.doesNotMatch(await kernelText(gw), /direct-action/);
  await gw.apply({ version: 1 });
  assert.equal(await kernelText(gw), empty);
});

test("the provider's example colours a customer's traffic", NEEDS_METERING, async (t) => {
  const gw = await gateway(t, { config: readFileSync('examples/af-policer.yaml', 'utf8').replace(/cust0:/, 'lan0:') });
  assert.deepEqual(
    await marksOf(
      gw,
      [0, 12, 14, 46].flatMap((dscp) => frames(1, { tos: dscp << 2 })),
      3,
    ),
    { af11: 1, af12: 1, ef: 1 },
  );
});

test('without real root a chain of classifiers and queues works, and a meter is refused by name', async (t) => {
  const chain = { rate: '10mbit', classifiers: [{ name: 'c', match: toPort(1), next: 'q' }], queues: [{ name: 'q' }] };
  const gw = await gateway(t, { userNamespace: true, config: chainOn(chain) });
  await assertCounted(gw, () => send(gw.inside, [...frames(2, { dstPort: 1 }), ...frames(1)]), { q: 2, forward: 1 });
  assert.equal((await elementsOf(gw)).c.packets, null);
  assert.match((await gw.weir('apply', gw.write(chainOn(SRTCM)))).stderr, /the meter "m" on wan0 output needs eBPF/);
});

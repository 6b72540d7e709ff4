// What keeps state, as far as it is pure: its keys, auto classes, the quick classifier and the tracker's table.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { drawSetCommands } from '../../src/cli/views/config.ts';
import { keyOfAuto, ownersOf, withAutoClasses } from '../../src/config/auto-classes.ts';
import { diff } from '../../src/config/changes.ts';
import { evaluate, evaluateOrRefuse } from '../../src/config/evaluate.ts';
import { IpView } from '../../src/kernel/ip-view.ts';
import { newTuple } from '../../src/kernel/tuple.ts';
import { craft } from '../../src/lab/craft.ts';
import { Table } from '../../src/monitor/connections/table.ts';
import { packetIn } from '../../src/monitor/packets.ts';
import { parseDomainPattern } from '../../src/net/domain-pattern.ts';
import { range } from '../../src/net/ranges.ts';
import { explain } from '../../src/net/refusal.ts';
import { classify } from '../../src/pipeline/classify.ts';
import { partOf, stepsFor } from '../../src/pipeline/flows.ts';
import { tracePolicy } from '../../src/pipeline/trace.ts';
import { nameFor } from '../../src/service/watching/auto-class-names.ts';
import { DOMAIN_ADDRESSES, DomainBook } from '../../src/service/watching/domain-book.ts';
import { Lookups } from '../../src/service/watching/lookups.ts';
import { hostAddress, upload } from '../support/classes.ts';
import { outbound } from '../support/gateway.ts';

const SEEDED = { seed: 8, numRuns: 100 };
const withClass = (more, sections = {}) => ({
  ...upload('10mbit', { name: 'a', rate: '1mbit', ...more }),
  ...sections,
});

test('what cannot work is refused with its cause', () => {
  const src = { src: '10.0.0.0/24' };
  const cases = [
    [{ match: { application: 'telent' } }, /did you mean "telnet"/],
    [{ match: { 'icmp-type': 'ping' } }, /not a known ICMP type/],
    [{ match: { 'dst-domain': 'https://example.com/' } }, /only the host of a URL/],
    [{ match: { 'dst-domain': '10.0.0.1' } }, /put it in src or dst/],
    [{ match: { 'dst-domain': 'a*.example.com' } }, /written like \*.example.com/],
    [{ match: { 'dst-domain': `${'a'.repeat(64)}.example` } }, /not a domain name/],
    [{ 'auto-class': { bounded: true } }, /would drop every packet/],
    [{ 'auto-class': { rate: '2kbit', 'max-rate': '1kbit' } }, /below their rate/],
    [{ match: src, 'auto-class': { 'dst-divisor': 4 } }, /no range in dst/],
    [{ rate: 0, bounded: true, 'auto-class': {} }, /drops, so it cannot have auto classes/],
    [{ 'syn-protect': 'monitor' }, /"a" needs the tracker/, { connections: { enabled: false } }],
    [{}, /dns.*listed twice/, { connections: { applications: [{ name: 'dns' }, { name: 'DNS' }] } }],
    [{}, /ntp does not run over TCP/, { connections: { applications: [{ name: 'ntp', action: 'reset' }] } }],
    [{}, /from 15s to 24h/, { connections: { 'syn-timeout': '5s' } }],
  ];
  for (const [more, cause, sections] of cases)
    assert.throws(
      () => evaluateOrRefuse(withClass(more, sections)),
      (error) => cause.test(explain(error)),
      String(cause),
    );
});

test('what has no effect gets a warning, and a name hides no sibling', () => {
  const warningsOf = (config) =>
    evaluate(config)
      .problems.map(({ message }) => message)
      .join();
  assert.match(warningsOf(withClass({ match: { application: 'ssh', protocol: 'udp' } })), /exclude each other/);
  assert.match(warningsOf(withClass({ 'auto-class': { depth: 3 } })), /keys for a depth of 1/);
  assert.match(warningsOf(withClass({}, { fragments: { timeout: '1m' } })), /no interface classifies/);
  const siblings = [{ dst: '10.0.0.0/8' }, { dst: '10.0.0.1', 'dst-domain': 'example.com' }];
  assert.equal(warningsOf(upload('10mbit', ...siblings.map((match, at) => ({ name: `c${at}`, rate: 0, match })))), '');
});

test('only what needs it turns the tracker on, and each of its keys reaches the pipeline', () => {
  const pipelineOf = (more, sections) => evaluateOrRefuse(withClass(more, sections)).pipeline;
  for (const more of [{}, { 'auto-class': {} }, { match: { 'dst-domain': 'example.com', 'icmp-type': 'redirect' } }])
    assert.equal(pipelineOf(more).tracking, undefined);
  for (const more of [
    { match: { application: 'ssh' } },
    { 'connection-accounting': true },
    { 'syn-protect': 'monitor' },
  ])
    assert.ok(pipelineOf(more).tracking);
  const connections = { accounting: true, retransmissions: false, max: 7, 'proxy-mss': 1400, 'proxy-window-scale': 9 };
  const { tracking, synProxy, router } = pipelineOf({ 'syn-protect': 'intervene' }, { connections });
  assert.deepEqual(
    [tracking.accountsAll, tracking.readsPackets, router.tracked, synProxy],
    [true, false, { most: 7 }, { mss: 1400, windowScale: 9 }],
  );
});

test('a group with no keys switches its feature on, and is not lost as a change or as set commands', () => {
  const [off, on] = [withClass({}), withClass({ 'auto-class': {} }, { connections: {} })].map(
    (it) => evaluateOrRefuse(it).config,
  );
  assert.equal(diff(off, on).length, 2);
  assert.match(drawSetCommands(on).join('\n'), /^set .* a auto-class\b[^]*^set connections\b/m);
});

test('a domain means the same however it is written', () => {
  for (const written of ['*.BÜCHER.example.', '*.bu\u0308cher.example', '*.XN--BCHER-KVA.example'])
    assert.equal(parseDomainPattern(written), '*.xn--bcher-kva.example');
});

test('a divisor cuts a range into at most that many parts, which cover it without overlap', () => {
  fc.assert(
    fc.property(
      fc.nat(1000),
      fc.integer({ min: 1, max: 300 }),
      fc.integer({ min: 1, max: 400 }),
      (first, size, divisor) => {
        const piece = { field: 'dst', ranges: [range(first, first + size - 1)], divisor };
        const parts = new Map();
        for (let dst = BigInt(first); dst < first + size; dst++) {
          const { from, to } = partOf(piece, { dst });
          assert.ok(from <= dst && dst <= to && to < first + size);
          parts.set(from, Number(to - from) + 1);
        }
        assert.ok(parts.size <= divisor);
        assert.equal(
          [...parts.values()].reduce((sum, it) => sum + it),
          size,
        );
        assert.equal(partOf(piece, { dst: BigInt(first + size) }), undefined);
      },
    ),
    SEEDED,
  );
});

test('with any auto classes, a configuration is still valid, and each packet is in its own class', () => {
  const settings = fc.record({
    rate: fc.constantFrom('64kbit', '300kbit', '2mbit'),
    bounded: fc.boolean(),
    depth: fc.constantFrom(1, 2, 3),
    'src-divisor': fc.constantFrom(0, 3, 16),
  });
  const packets = fc.array(fc.record({ host: fc.nat(255), dstPort: fc.integer({ min: 1, max: 4 }) }), {
    maxLength: 25,
  });
  fc.assert(
    fc.property(settings, packets, (auto, flows) => {
      const match = { src: '10.0.0.0/24', protocol: 'udp', 'dst-port': '1-4' };
      const accepted = evaluateOrRefuse(withClass({ match, 'auto-class': auto }));
      const [{ growth }] = ownersOf(accepted).values();
      const wanted = new Map();
      const sent = flows.map(({ host, dstPort }) => outbound({ src: hostAddress(host), dstPort }));
      const labelsOf = (packet) => stepsFor(growth, packet).map(({ label }) => label);
      for (const packet of sent) {
        labelsOf(packet).forEach((_, at, all) => {
          const it = { interface: 'wan0', owner: 'a', labels: all.slice(0, at + 1), packet };
          wanted.set(keyOfAuto(it), { ...it, name: it.labels.join('/') });
        });
      }
      const { config, pipeline } = withAutoClasses(accepted, wanted.values(), 1000);
      assert.deepEqual(
        evaluate(config).problems.filter(({ severity }) => severity === 'error'),
        [],
      );
      const [policy] = pipeline.policies;
      assert.ok(policy.classes.every(({ ceiling }) => ceiling > 0));
      for (const packet of sent) {
        assert.equal(tracePolicy(policy, packet).class, labelsOf(packet).join('/'));
        assert.equal(classify(policy, packet).class, labelsOf(packet).join('/'));
      }
    }),
    { ...SEEDED, numRuns: 50 },
  );
});

test('the quick classifier agrees with trace', () => {
  const small = fc.integer({ min: 1, max: 6 });
  const match = fc.record(
    {
      src: small.map((it) => `10.0.0.${it}-10.0.0.${it + 1}`),
      'dst-port': small,
      dscp: small,
      application: fc.constantFrom('ssh', 'dnsEstablished', 'ftp,allUdpEstablished'),
      operator: fc.constantFrom('and', 'or'),
    },
    { requiredKeys: [] },
  );
  const port = fc.oneof(small, fc.constantFrom(22, 53));
  const bit = fc.constantFrom(0, 1);
  const packet = fc.record({
    host: small,
    srcPort: port,
    dstPort: port,
    tos: small.map((it) => it << 2),
    protocol: fc.constantFrom(6, 17),
    stage: bit,
    way: bit,
    helper: bit,
  });
  fc.assert(
    fc.property(
      fc.array(match, { maxLength: 40, size: 'max' }),
      fc.array(packet, { minLength: 20 }),
      (matches, packets) => {
        const classes = matches
          .filter((it) => Object.keys(it).length > 1)
          .map((it, at) => ({ name: `c${at}`, rate: 0, match: it }));
        const [policy] = evaluateOrRefuse(upload('10mbit', ...classes)).pipeline.policies;
        for (const { host, ...fields } of packets) {
          const it = outbound({ ...fields, src: hostAddress(host) });
          assert.equal(classify(policy, it).class, tracePolicy(policy, it).class);
        }
      },
    ),
    SEEDED,
  );
});

test("an auto class's name fits, and is its own", () => {
  const taken = new Set();
  for (let count = 0; count < 12; count++) taken.add(nameFor('😀'.repeat(64), ['2001:db8::1'], (it) => taken.has(it)));
  assert.equal(taken.size, 12);
  for (const name of taken) assert.ok([...name].length <= 64 && name.includes('/2001:db8::1'));
});

test("the tracker's table finds each row by both tuples, as rows come and go", () => {
  const tupleOf = (number, side) => Object.assign(newTuple(), { 0: number, 8: side });
  fc.assert(
    fc.property(fc.array(fc.nat(700), { minLength: 1500, maxLength: 1500 }), (numbers) => {
      const [table, rows] = [new Table(), new Map()];
      for (const number of numbers) {
        if (rows.has(number)) table.remove(rows.get(number));
        if (!rows.delete(number)) rows.set(number, table.add(tupleOf(number, 0), tupleOf(number, 1)));
      }
      assert.equal(table.size, rows.size);
      for (const number of numbers)
        for (const side of [0, 1])
          assert.equal(table.find(tupleOf(number, side)), rows.has(number) ? 2 * rows.get(number) + side : -1);
    }),
    { ...SEEDED, numRuns: 10 },
  );
});

test('headers are read as they were written, and no rubbish makes the reader throw', () => {
  const view = new IpView();
  for (const family of [4, 6]) {
    const packet = outbound({ family, protocol: 'tcp', tos: 32, frameBytes: 1000, fragmentBytes: 400 });
    const [first, later] = craft(packet, { from: '02:00:00:00:00:01', to: '02:00:00:00:00:02' });
    assert.ok(view.read(first, 14));
    const { src, dst, protocol, srcPort, dstPort, tos } = packet;
    assert.deepEqual(packetIn(view), { src, dst, protocol, srcPort, dstPort, tos, stage: 0, way: 0 });
    assert.deepEqual([view.dataBytes, view.read(later, 14), view.hasPorts], [380, true, false]);
  }
  fc.assert(
    fc.property(
      fc.constantFrom(0x45, 0x4f, 0x40, 0x60),
      fc.array(fc.constantFrom(0, 6, 44, 60, 255), { maxLength: 90, size: 'max' }),
      (start, rest) => {
        assert.equal(view.read(Buffer.from([start, ...rest])), rest.length >= (start === 0x60 ? 39 : 19));
      },
    ),
    { ...SEEDED, numRuns: 500 },
  );
});

test('a name with endless addresses keeps its newest, and its own answer', () => {
  const book = new DomainBook();
  for (let address = 0n; address < 2 * DOMAIN_ADDRESSES.each; address++)
    book.learn('a.example', address, { name: 'a.example', expiresMs: 0, isPinned: address === 0n });
  const kept = [...book.of('a.example').keys()];
  assert.deepEqual(
    [kept.length, kept[0], kept.at(-1)],
    [DOMAIN_ADDRESSES.each, 0n, BigInt(2 * DOMAIN_ADDRESSES.each - 1)],
  );
});

test("a domain's question does not wait behind those for the names of a scanned subnet", async () => {
  const lookups = new Lookups(() => ['127.0.0.1'], assert.ifError);
  let named = 0;
  for (let host = 0; host < 1000; host++) lookups.ask(async () => void named++, { canWait: true });
  const before = await new Promise<number>((resolve) => lookups.ask(async () => resolve(named)));
  assert.ok(before < 100, `it came after ${before}`);
});

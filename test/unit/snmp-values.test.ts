// The pure parts of the agent.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { evaluate } from '../../src/config/evaluate.ts';
import { PORT } from '../../src/net/header-fields.ts';
import { parseNumberRange } from '../../src/net/numbers.ts';
import { compareOids, isUnder } from '../../src/net/oid.ts';
import { contains, union } from '../../src/net/ranges.ts';
import { Read } from '../../src/snmp/engine/reads.ts';
import { View } from '../../src/snmp/engine/view.ts';
import { changeRange, spellRange } from '../../src/snmp/mibs/xedia/range.ts';
import { columnsOf, table } from '../../src/snmp/smi/declare.ts';
import { numbered, SortedRows } from '../../src/snmp/smi/rows.ts';
import { integer32 } from '../../src/snmp/smi/syntax.ts';
import { MibTree } from '../../src/snmp/smi/tree.ts';
import { Reader, TAG, Writer } from '../../src/snmp/wire/ber.ts';
import { PDU } from '../../src/snmp/wire/pdu.ts';
import { localizedKey } from '../../src/snmp/wire/usm-keys.ts';
import { NOC } from '../support/snmp.ts';

const SEEDED = { seed: 5, numRuns: 300 };
const shortOid = fc.array(fc.nat(3), { maxLength: 4 });

test('what BER writes, it reads back', () => {
  const oid = fc.tuple(fc.nat(2), fc.nat(39), fc.array(fc.integer({ min: 0, max: 2 ** 32 - 1 }), { maxLength: 126 }));
  const property = fc.property(fc.maxSafeInteger(), oid, fc.nat(66_000), (number, name, length) => {
    const [writer, bytes] = [new Writer(70_000), Buffer.alloc(length % 65_000, length)];
    const whole = writer.open();
    writer.integer(Math.abs(number), TAG.counter64);
    writer.integer(number | 0);
    writer.oid(name.flat());
    writer.octets(bytes);
    writer.close(whole);
    const reader = new Reader(writer.from()).enterLast();
    assert.deepEqual(
      [reader.enter(TAG.counter64).asInteger(), reader.integer(), reader.enter(TAG.oid).asOid(), reader.octets()],
      [Math.abs(number), number | 0, name.flat(), bytes],
    );
  });
  fc.assert(property, SEEDED);
});

test("a key is localized as in RFC 3414's example", () => {
  const key = localizedKey('sha1', 'maplesyrup', Buffer.from('000000000000000000000002', 'hex'));
  assert.equal(key.toString('hex'), '6695febc9288e36282235fc7151f128497b38f3f');
});

test('the row after any index is the least that is greater', () => {
  const property = fc.property(fc.array(shortOid), shortOid, (indexes, asked) => {
    const [expected] = indexes.filter((it) => compareOids(it, asked) > 0).sort(compareOids);
    assert.deepEqual(new SortedRows(indexes.map((index) => ({ index }))).after(asked)?.index, expected);
  });
  fc.assert(property, SEEDED);
});

test('in a view the longest rule that fits decides, and a whole column is judged as its instances are', () => {
  const rules = fc.uniqueArray(fc.record({ oid: shortOid, isIncluded: fc.boolean() }), {
    selector: ({ oid }) => oid.join(),
  });
  const property = fc.property(rules, shortOid, shortOid, (given, column, index) => {
    const [view, oid] = [new View(given), [...column, ...index]];
    const [rule] = given.filter((it) => isUnder(oid, it.oid)).sort((a, b) => b.oid.length - a.oid.length);
    assert.equal(view.has(oid), rule?.isIncluded ?? false);
    assert.ok(['mixed', view.has(oid)].includes(view.verdictOn({ oid: column })));
  });
  fc.assert(property, SEEDED);
});

test('an XtmRange changes as a set does', () => {
  const parse = (item) => [parseNumberRange(PORT, item)];
  const ports = { parse, spell: ({ from, to }) => (from === to ? `${from}` : `${from}-${to}`), isSymbol: () => false };
  const step = fc.record({ isDeletion: fc.boolean(), from: fc.integer({ min: 1, max: 40 }), more: fc.nat(8) });
  const property = fc.property(fc.array(fc.array(step, { minLength: 1 })), (requests) => {
    const model = new Set();
    let items = [];
    for (const steps of requests) {
      items = changeRange(
        items,
        steps.map((it) => `${it.isDeletion ? '-' : ''}${it.from}-${it.from + it.more}`).join(),
        ports,
      );
      for (const { isDeletion, from, more } of steps) {
        for (let port = from; port <= from + more; port++) model[isDeletion ? 'delete' : 'add'](port);
      }
    }
    const values = union(items.flatMap(parse));
    for (let port = 1; port < 50; port++) assert.equal(contains(values, BigInt(port)), model.has(port));
  });
  fc.assert(property, SEEDED);
  assert.equal(
    changeRange(['1', '5-10', '12', '55', '100-200'], '-55,-150', ports).join(),
    '1,5-10,12,100-149,151-200',
  );
  assert.equal(spellRange(['100', '200', '300', '400'], 12), '100,200,...');
});

test('a wrong snmp section is refused with its cause, and without its secrets', () => {
  const [communities, target] = [[{ name: 'hush' }], { name: 't', to: '192.0.2.1', community: 'hush' }];
  const cases = [
    [{ listen: '161' }, /has no address/],
    [{ listen: ['0.0.0.0', '127.0.0.1'] }, /overlap/],
    [{ communities: [...communities, ...communities] }, /community/],
    [{ communities: [{ name: 'hush', view: 'all' }] }, /there is no view "all"/],
    [{ communities: [{ name: 'hush', from: 'ofice' }] }, /ofice/],
    [{ users: [{ ...NOC, auth: 'md5' }] }, /md5/],
    [{ users: [{ ...NOC, 'auth-password': 'hush' }] }, /8 to 255 bytes/],
    [{ users: [{ name: 'a', auth: 'SHA-256', 'auth-password': 'hush hush', privacy: 'AES' }] }, /go together/],
    [{ views: [{ name: 'v', include: 'system' }] }, /system/],
    [{ notify: [{ ...target, user: 'noc' }] }, /either a community or a user/],
    [{ notify: [{ ...target, version: 1, inform: true }] }, /no informs/],
    [{ notify: [{ ...target, to: 'nms.example' }] }, /nms.example/],
  ];
  for (const [section, cause] of cases) {
    const { accepted, problems } = evaluate({ version: 1, snmp: { communities, ...section } });
    assert.equal(accepted, undefined, String(cause));
    assert.match(problems[0].message, cause);
    assert.doesNotMatch(problems.map(({ message, fix }) => `${message} ${fix}`).join(), /hush/);
  }
});

test('a GETBULK of values that are slow to read ends early', (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const rows = numbered(Array(100).fill({}));
  const columns = [columnsOf('slow')(1, 'Value', integer32, '', () => (now += 100))];
  const slow = table({ name: 'slow', at: 'iso.3', about: '', index: [], rows: () => rows, columns });
  const view = new View([{ oid: [], isIncluded: true }]);
  const read = new Read(new MibTree([{ groups: [slow] }]), {}, { view, isVersion1: false, room: 60_000 });
  read.answer({ type: PDU.getBulk, status: 0, index: 100, bindings: [{ oid: [1, 3] }] });
  assert.equal(read.values, 3);
});

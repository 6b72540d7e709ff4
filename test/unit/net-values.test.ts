import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatAddress, formatAddressRange, parseAddress, parseAddressRange } from '../../src/net/address.ts';
import { contains, covers, intersect, range, union } from '../../src/net/ranges.ts';
import { formatRate, MAX_RATE, MIN_RATE, parseRate, spellRate } from '../../src/net/rate.ts';
import { classesOf, onlyError, onWan, ROOT, SEEDED } from './config-texts.ts';

const withRate = (rate: unknown) => onWan([{ ...ROOT, rate }]);

test('every spelling of 8 Mbit/s is the same rate, shown in one unit', () => {
  const spellings = ['8mbit', '8 Mbps', '8000kbit', '8M', 8000000, '8000000', '8MBIT', '8 Mbit/s', '0.008G', '8Mb/s'];
  for (const rate of spellings) assert.equal(formatRate(classesOf(withRate(rate))[0].rate), '8 Mbit/s', String(rate));
});

for (const [rate, reason] of [
  ['8MB/s', /"8MB\/s" counts bytes.*that is 64mbit/],
  ['8 MBps', /counts bytes.*that is 64mbit/],
  [-1, /"-1" is negative/],
  ['fast', /"fast" is not a rate; write it like/],
  ['1,5mbit', /use a point for decimals/],
  ['50%', /shares are not taken/],
  ['8Mibit', /powers of 1024; that is 8.388608mbit/],
  ['8mbits per second', /is not a rate/],
  [20, /did you mean 20mbit\?/],
  ['1000.5', /not a whole number/],
  ['100.001gbit', /above the limit of 100 Gbit\/s/],
] as const) {
  test(`the rate ${rate} is refused with its cause`, () => assert.match(onlyError(withRate(rate)), reason));
}

test('any rate within the limits reads back exactly from both of its spellings', () => {
  fc.assert(
    fc.property(fc.integer({ min: MIN_RATE, max: MAX_RATE }), (rate) => {
      assert.deepEqual([parseRate(spellRate(rate)), parseRate(formatRate(rate))], [rate, rate]);
    }),
    SEEDED,
  );
});

test('IPv6 addresses are written as URLs write them, and read back', () => {
  const groups = fc.array(fc.oneof(fc.constant(0), fc.nat(0xffff)), { minLength: 8, maxLength: 8 });
  fc.assert(
    fc.property(groups, (numbers) => {
      const long = numbers.map((group) => group.toString(16).toUpperCase()).join(':');
      const short = formatAddress(parseAddress(long));
      assert.equal(`[${short}]`, new URL(`http://[${long}]`).hostname);
      assert.equal(parseAddress(short), parseAddress(long));
    }),
    SEEDED,
  );
});

test('a range of addresses is written in its shortest form', () => {
  for (const [written, shortest] of [
    ['10.0.0.0 - 10.0.0.255', '10.0.0.0/24'],
    ['10.0.0.1-10.0.0.2', '10.0.0.1-10.0.0.2'],
    ['10.0.0.1/32', '10.0.0.1'],
    ['0.0.0.0/0', '0.0.0.0/0'],
    ['::/0', '::/0'],
    ['64:ff9b::192.0.2.0/120', '64:ff9b::c000:200/120'],
  ]) {
    assert.equal(formatAddressRange(parseAddressRange(written)), shortest);
  }
});

test('sets of ranges agree with sets of their members', () => {
  const ranges = fc.array(fc.tuple(fc.nat(40), fc.nat(8)).map(([from, more]) => range(from, from + more)));
  const numbers = Array.from({ length: 50 }, (_, at) => BigInt(at));
  fc.assert(
    fc.property(ranges, ranges, (a, b) => {
      const [inA, inB] = [a, b].map((list) => numbers.filter((n) => list.some(({ from, to }) => from <= n && n <= to)));
      const shared = intersect(union(a), union(b));
      const inBoth = inB.filter((n) => inA.includes(n));
      assert.deepEqual(
        numbers.filter((n) => contains(shared, n)),
        inBoth,
      );
      assert.equal(covers(union(a), union(b)), inBoth.length === inB.length);
    }),
    SEEDED,
  );
});

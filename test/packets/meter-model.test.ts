// The eBPF filter, run by the kernel on a clock that the test sets, against RFC 2697 and RFC 2698 as they are written.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { R0, R6 } from '../../src/compiler/bpf/assembler.ts';
import { PACKET } from '../../src/compiler/bpf/layout.ts';
import { writeProgram } from '../../src/compiler/bpf/step-table.ts';
import { dividePolicy } from '../../src/compiler/paths.ts';
import { evaluateOrRefuse } from '../../src/config/evaluate.ts';
import { bpf, withDescriptors } from '../../src/kernel/bpf.ts';
import { loadFilter } from '../../src/kernel/tree-programs.ts';
import { chainOn, markTo } from '../support/chains.ts';
import { NEEDS_METERING } from '../support/kernel.ts';

const [GREEN, YELLOW, RED] = [10, 12, 14];
const MAJOR = 0x7c00;
const TOKEN = 8_000_000_000n;
const least = (a, b) => (a < b ? a : b);

/** Returns a function from a time, a size and a colour to a colour. */
function model({ type, rate, burst, 'excess-burst': excess = 0, 'peak-rate': peak, 'peak-burst': peakBurst }) {
  const [committedSize, secondSize] = [burst, peakBurst ?? excess].map((it) => BigInt(it) * TOKEN);
  let [committed, second] = [committedSize, secondSize];
  return (elapsed, bytes, came) => {
    const [earned, size] = [elapsed * BigInt(rate), BigInt(bytes) * TOKEN];
    const over = committed + earned - least(committed + earned, committedSize);
    committed = least(committed + earned, committedSize);
    second = least(second + (type === 'trtcm' ? elapsed * BigInt(peak) : over), secondSize);
    if (type === 'trtcm') {
      if (came === RED || second < size) return RED;
      second -= size;
      if (came === YELLOW || committed < size) return YELLOW;
    } else if (came !== GREEN || committed < size) {
      if (came === RED || second < size) return type === 'srtcm' ? RED : YELLOW;
      second -= size;
      return YELLOW;
    }
    committed -= size;
    return GREEN;
  };
}

function load(meter, own) {
  const names = ['af11', 'af12', ...(meter.type === 'token-bucket' ? [] : ['af13'])];
  const meters = [{ name: 'm', ...meter, conform: names[0], exceed: names[1], violate: names[2] }];
  const [policy] = evaluateOrRefuse(
    JSON.parse(JSON.stringify(chainOn({ start: 'm', meters, actions: names.map((it) => markTo(it)) }))),
  ).pipeline.policies;
  const paths = dividePolicy(policy, { isSettled: true, isPort: false }, { features: new Set(['metering']) });
  const numbered = [...paths.numbered.keys()];
  const numbering = { numberOf: (name) => numbered.indexOf(name) + 1, dropperOf: () => 0 };
  const readClock = (code) => code.load(R0, 8, R6, PACKET.stamp);
  const [, program] = writeProgram(paths, numbering, {
    major: MAJOR,
    readsMark: false,
    framing: policy.framing,
    readClock,
  });
  const fd = loadFilter(program, undefined, own);
  return (now, bytes, came, frames = 1) => {
    const [frame, left, context] = [Buffer.alloc(60), Buffer.alloc(60), Buffer.alloc(PACKET.frames + 4)];
    frame.set([0x08, 0x00, 0x45, came << 2, 0, 46], 12);
    context.writeUInt32LE(MAJOR * 2 ** 16 + numbering.numberOf(paths.tree.otherwise.class), PACKET.priority);
    context.writeBigUInt64LE(now, PACKET.stamp);
    context.writeUInt32LE(bytes, PACKET.wireBytes);
    context.writeUInt32LE(frames, PACKET.frames);
    // The fields of BPF_PROG_TEST_RUN.
    bpf('run', { 0: fd, 8: frame.length, 12: left.length, 16: frame, 24: left, 40: context.length, 48: context });
    return left[15] >> 2;
  };
}

const rate = fc.oneof(fc.integer({ min: 1000, max: 1e8 }), fc.constantFrom(1000, 8e6, 1e11));
const burst = fc.oneof(fc.integer({ min: 1514, max: 9000 }), fc.constantFrom(3000, 256e6));
const METERS = {
  'token-bucket': fc.record({ rate, burst }),
  srtcm: fc.oneof(
    fc.record({ rate, burst, 'excess-burst': fc.oneof(burst, fc.constant(0)) }),
    fc.record({ rate, burst: fc.constant(0), 'excess-burst': burst }),
  ),
  trtcm: fc.tuple(rate, rate, burst, burst).map(([a, b, size, peak]) => ({
    rate: Math.min(a, b),
    burst: size,
    'peak-rate': Math.max(a, b),
    'peak-burst': peak,
  })),
};
const arrival = fc.record({
  /** In the time that the rate takes for 100 bytes; the largest is about a day at the least rate. */
  gap: fc.oneof({ weight: 30, arbitrary: fc.nat(12) }, { weight: 1, arbitrary: fc.constant(100_000) }),
  bytes: fc.oneof(fc.integer({ min: 60, max: 1514 }), fc.constantFrom(100, 1000, 1500)),
  came: fc.constantFrom(GREEN, GREEN, YELLOW, RED),
});

for (const [type, meters] of Object.entries(METERS)) {
  test(`a ${type} meter gives each packet the colour that its RFC does`, NEEDS_METERING, () => {
    const seen = new Set();
    const property = fc.property(
      meters,
      fc.boolean(),
      fc.array(arrival, { minLength: 200, maxLength: 200 }),
      (keys, isAware, arrivals) =>
        withDescriptors((own) => {
          const meter = { type, ...keys, 'colour-aware': isAware };
          const [kernel, plain] = [load(meter, own), model(meter)];
          let now = 1n;
          for (const { gap, bytes, came } of arrivals) {
            const elapsed = (BigInt(gap * 100) * TOKEN) / BigInt(meter.rate);
            const colour = kernel((now += elapsed), bytes, came);
            assert.equal(colour, plain(elapsed, bytes, isAware ? came : GREEN));
            seen.add(colour);
          }
        }),
    );
    fc.assert(property, { seed: 5, numRuns: 40 });
    assert.equal(seen.size, type === 'token-bucket' ? 2 : 3);
  });
}

test('a merged packet larger than the burst passes, and its debt is paid before the next', NEEDS_METERING, () => {
  withDescriptors((own) => {
    const kernel = load({ type: 'token-bucket', rate: 8e6, burst: 3000 }, own);
    // A byte takes a microsecond.
    const at = (microseconds, bytes, frames) => kernel(BigInt(microseconds * 1000), bytes, GREEN, frames);
    assert.deepEqual([at(1, 30_000, 20), at(28_000, 1000), at(28_001, 1000)], [GREEN, YELLOW, GREEN]);
  });
});

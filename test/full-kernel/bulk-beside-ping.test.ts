import assert from 'node:assert/strict';
import { test } from 'node:test';
import { median } from '../../scripts/bench/rounds.ts';
import { gateway } from '../support/gateway.ts';
import { steadyPings, underLoad } from '../support/ping.ts';

const RATE = 2e6;
const oneClass = (keys: object) => ({
  version: 1,
  cbq: { wan0: { classes: [{ name: 'all', parent: 'output', rate: RATE, ...keys }] } },
});

test('a ping beside a bulk flow in one class stays quick with the default queue, and not with a FIFO', async (t) => {
  const gw = await gateway(t, { config: oneClass({}) });
  const delayMs = async () => {
    const { result, rate } = await underLoad(gw, { flows: 1, settleBytes: RATE / 8 }, () => steadyPings(gw, 50));
    assert.ok(rate > 0.7 * RATE, `the bulk flow reached only ${rate} bit/s`);
    return median(result);
  };
  const fair = await delayMs();
  await gw.apply(oneClass({ queue: 'fifo' }));
  const fifo = await delayMs();
  t.diagnostic(`the median round trip is ${fair} ms by default, and ${fifo} ms with a FIFO`);
  // A full frame takes 6 ms at this rate, and the FIFO holds 50 ms.
  assert.ok(fair < 15, `the default queue delays the ping by ${fair} ms`);
  assert.ok(fifo > 2 * fair, `a FIFO delays it by ${fifo} ms, and the default queue by ${fair} ms`);
});

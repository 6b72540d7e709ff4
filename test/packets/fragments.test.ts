import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bridged, framesOf } from '../support/bridge.ts';
import { capture, framesFrom, inbound, outbound, send, until } from '../support/gateway.ts';
import { managed } from '../support/snmp.ts';

const FAMILIES = [4, 6];
const HEADERS = { 4: 34, 6: 54 };
/** A datagram with so many bytes after its IP header, in fragments of 400. */
const sized = (family, bytes, fields = {}) => ({
  family,
  frameBytes: HEADERS[family] + bytes,
  fragmentBytes: 400,
  ...fields,
});

/** How many fragments cross. A whole packet follows them, to show when all have. */
async function crossing(from, to, frames, last) {
  const wire = await capture(to);
  await send(from, [...frames, last]);
  await until(async () => (await wire.packets()).some(({ dstPort }) => dstPort === 7), 'the last packet');
  const packets = await wire.packets();
  await wire.stop();
  return packets.filter(({ fragment }) => fragment).length;
}

test('fragments are forwarded up to a size, filtered, or classified, and counted', async (t) => {
  const { gw, nms } = await managed(t);
  const ifIndex = await nms.ifIndex('wan0');
  const named = (name) => `xtmIpFragment${name}.${ifIndex}`;
  // The main table says where fragments will leave.
  const far = { 4: '198.51.100.2', 6: '2001:db8::2' };
  const pieces = (family, bytes) => framesFrom(gw.inside, [outbound(sized(family, bytes, { dst: far[family] }))]);
  const out = (frames) => crossing(gw.inside, gw.outside, frames, outbound({ dstPort: 7 }));
  const into = (packets) => crossing(gw.outside, gw.inside, packets, inbound({ dstPort: 7, dst: '192.168.1.2' }));
  const near = { 4: '192.168.1.2', 6: 'fd00:1::2' };
  const arriving = (bytes) => FAMILIES.map((family) => inbound(sized(family, bytes, { dst: near[family] })));
  await Promise.all([...Object.values(far), ...Object.values(near)].map((it) => gw.gateway.run('ping', ['-c1', it])));

  await nms.set({ [named('MaxSize')]: 2605 });
  for (const family of FAMILIES) {
    assert.equal(await out(pieces(family, 2605)), 7);
    assert.equal(await out(pieces(family, 2606)), 6);
    assert.equal(await out(pieces(family, 4000)), 6);
  }
  assert.equal(await into(arriving(2606)), 12);
  await nms.set({ [named('Disposition')]: 'filter' });
  assert.deepEqual([await out(pieces(4, 1000)), await into(arriving(1000))], [0, 0]);
  await until(async () => (await nms.number(named('FilteredPkts'))) === 21, 'the count');
  assert.equal(await nms.number(named('Pkts')), 71);
  assert.ok((await nms.number(named('Octets'))) > (await nms.number(named('FilteredOctets'))));

  await nms.set({
    [named('Disposition')]: 'classify',
    'xtmIpFragmentMaxOutstanding.0': 2,
    'xtmIpFragmentInactiveTimeout.0': 15,
  });
  for (const family of FAMILIES) {
    const [first, second, last] = pieces(family, 1000);
    assert.equal(await out([second, first, last, second]), 3);
  }
  await until(async () => (await out(pieces(4, 1000).slice(0, 1))) === 1, 'room');
  await until(async () => (await out(pieces(6, 1000).slice(0, 1))) === 1, 'room');
  assert.equal(await out(pieces(4, 1000)), 0);
  const report = await gw.service.json('show', 'fragments');
  assert.deepEqual([report.outstanding, report.mostOutstanding, report.refused > 0], [2, 2, true]);
  const summary = ['CurrentOutstanding', 'AgedDueToInactiveTimeout', 'AgedDueToFinalTimeout'].map(
    (it) => `xtmIpFragment${it}.0`,
  );
  await t.test('on a bridge too', async (t) => {
    const gw = await bridged(t, { version: 1, cbq: { wan0: { fragments: { action: 'classify', 'max-size': 1200 } } } });
    const [frames, last] = [
      FAMILIES.flatMap((family) => framesOf(outbound(sized(family, 2000)))),
      framesOf(outbound({ dstPort: 7 }))[0],
    ];
    assert.deepEqual(
      [await crossing(gw.inside, gw.outside, frames, last), await crossing(gw.outside, gw.inside, frames, last)],
      [6, 6],
    );
  });
  await until(async () => (await nms.get(...summary)).join() === '0,2,2', 'the timeouts');

  // Connection tracking puts fragments together, but only after they have been controlled.
  await gw.apply({ version: 1, connections: { enabled: true }, cbq: { wan0: { fragments: { 'max-size': 2000 } } } });
  for (const family of FAMILIES)
    assert.deepEqual([await out(pieces(family, 2000)), await out(pieces(family, 2400))], [5, 0]);
});

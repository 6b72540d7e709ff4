import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertCounted, hostAddress, onWan } from '../support/classes.ts';
import { assertNear, gateway, inbound, outbound, send, type Gateway } from '../support/gateway.ts';
import { kernelText } from '../support/kernel.ts';
import { wireRate } from '../support/rates.ts';

const LIST = readFileSync('examples/subscribers.csv', 'utf8');
const HEADER = 'name,parent,addresses,down,up,down-max,up-max\n';
const EMPTY = { version: 1 };

function importing(gw: Gateway, content: string | Buffer, ...flags: string[]) {
  const path = join(gw.sandbox.directory, 'list.csv');
  writeFileSync(path, content);
  return gw.weir('import', 'classes', path, '--interface', 'wan0', ...flags);
}

async function mustImport(gw: Gateway, content: string | Buffer, ...flags: string[]) {
  const { status, stdout, stderr } = await importing(gw, content, ...flags);
  assert.equal(status, 0, stderr);
  return stdout;
}

const configOf = (gw: Gateway) => gw.service.json('show', 'config');
const stateOf = async (gw: Gateway) => [await kernelText(gw), await gw.service.json('show', 'history')];

test('scenario 16: one list, however it is saved, gives one result, and a bad row gives none', async (t) => {
  const gw = await gateway(t, { config: EMPTY });
  const semicolons = LIST.replace(/,(?! )/g, ';').replaceAll('.5mbit', ',5mbit');
  const wide = Buffer.from(`\ufeff${LIST}`, 'utf16le');
  let first: unknown;
  for (const saved of [
    LIST,
    `\ufeff${LIST}`,
    wide,
    Buffer.from(LIST, 'latin1'),
    LIST.replaceAll('\n', '\r\n'),
    semicolons,
  ]) {
    await gw.apply(EMPTY);
    assert.match(await mustImport(gw, saved), /14 added, 0 updated, 0 removed/);
    const config = await configOf(gw);
    assert.deepEqual(config, (first ??= config));
    const packets = async () => {
      await send(
        gw.inside,
        ['100.64.1.10', '100.64.1.17', '100.64.9.9'].map((src) => outbound({ src })),
      );
      await send(gw.inside, [outbound({ src: '2001:db8:1:100::5' }), outbound({ src: '100.64.2.11' })]);
    };
    await assertCounted(gw, packets, { 'Zoë Müller': 2, 'Baker, Smith & Co.': 1, 'Café Olé': 1, unknown: 1 });
  }

  const before = await stateOf(gw);
  const { status, stderr } = await importing(
    gw,
    `${LIST.replace('20mbit', '25mbit')}Dora,south,100.64.2.20,fast,1mbit,,,\n`,
  );
  assert.equal(status, 1);
  assert.match(stderr, /list\.csv:9:4: error: down: "fast" is not a rate.*\n.*refused: 1 error/);
  assert.deepEqual(await stateOf(gw), before);
});

test('a subscriber is counted both ways and held to the maximum, ahead of a catch-all class', async (t) => {
  const config = onWan([
    { name: 'upload', parent: 'output', rate: '50mbit' },
    { name: 'rest', parent: 'upload', rate: '1mbit' },
    { name: 'download', parent: 'input', rate: '50mbit' },
  ]);
  const gw = await gateway(t, { config });
  const list = `${HEADER}home,,192.168.1.0/24,1M,1M,8M,2M\n`;
  const before = await stateOf(gw);
  assert.match(await mustImport(gw, list, '--dry-run'), /2 added[^]*home-down[^]*The kernel would take/);
  assert.deepEqual(await stateOf(gw), before);

  const result = JSON.parse(await mustImport(gw, list, '--json', '--comment', 'May'));
  assert.deepEqual([result.accepted, result.revision, result.classes], [true, 2, { added: 2, updated: 0, removed: 0 }]);
  assert.match((await gw.weir('show', 'history')).stdout, /import +May/);
  await assertCounted(gw, () => send(gw.outside, [inbound()]), { 'home-down': 1 });
  assertNear(await wireRate(gw, 6e6), 2e6, 0.2);

  assert.match(await mustImport(gw, (await gw.weir('show', 'classes', '--csv')).stdout), /^No change/);
  assert.match(await mustImport(gw, list, '--prune'), /0 added, 0 updated, 1 removed/);
});

test('10,000 subscribers are one commit', async (t) => {
  const gw = await gateway(t, { config: EMPTY });
  const rows = Array.from({ length: 10_000 }, (_, at) => `s${at},line,${hostAddress(at)},500k,100k,50M,10M\n`);
  assert.match(
    await mustImport(gw, `${HEADER}${rows.join('')}line,interface,,10G,10G,,\n`),
    /20,002 added[^]*revision [12]\./,
  );
  await assertCounted(gw, () => send(gw.inside, [outbound({ src: hostAddress(9999) })]), { s9999: 1 });
});

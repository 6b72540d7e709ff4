import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import fc from 'fast-check';
import { diff } from '../../src/config/changes.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { factoryConfig } from '../../src/config/factory.ts';
import { load } from '../../src/config/load.ts';
import { EMPTY_CONFIG } from '../../src/config/schema.ts';
import { LINE_KINDS, type Line, type LineKind } from '../../src/config/starter-lines.ts';
import { checkOutside, outsideCandidates } from '../../src/config/starter-outside.ts';
import { framingOn, withStarterPolicy } from '../../src/config/starter.ts';
import { writeYaml } from '../../src/config/yaml.ts';
import { framingOf } from '../../src/policy/framing.ts';
import { WEIR } from '../support/gateway.ts';
import { configuring } from './shell-session.ts';

function checked(document: unknown) {
  const { accepted, problems } = evaluate(document);
  assert.deepEqual(problems, []);
  assert.ok(accepted);
  return accepted.config;
}

const router = (...interfaces: object[]) => checked({ version: 1, interfaces });
const LINE: Line = { interface: 'wan0', download: 100e6, upload: 20e6, kind: 'unknown' };
const TAGGED = { name: 'isp', vlan: { parent: 'wan0', id: 7 } };
const SESSION = { name: 'dsl0', zone: 'outside', pppoe: { parent: 'isp', user: 'u', password: 'p' } };

test('any line gets a policy with no warning, whose capped classes leave the rest their share', () => {
  const rate = fc.oneof(
    fc.constantFrom(64e3, 100e9),
    fc.integer({ min: 0, max: 1e6 }).map((step) => Math.round(64e3 * (100e9 / 64e3) ** (step / 1e6))),
  );
  const property = fc.property(rate, rate, fc.constantFrom(...LINE_KINDS), (download, upload, kind) => {
    const line = { ...LINE, download, upload, kind };
    const { accepted, diagnostics } = load(Buffer.from(writeYaml(withStarterPolicy(EMPTY_CONFIG, line))), 'weir.yaml');
    assert.deepEqual(diagnostics, []);
    const { config } = accepted!;
    assert.deepEqual(diff(config, withStarterPolicy(config, line)), []);
    for (const way of ['download', 'upload'] as const) {
      const [root, voice, interactive, bulk, rest] = config.cbq!.wan0.classes!.filter(
        ({ name, parent }) => name === way || parent === way,
      );
      assert.ok(root.rate <= 0.95 * line[way] && root.rate > 0.79 * line[way]);
      assert.ok(voice['max-rate']! + interactive['max-rate']! <= 0.6 * root.rate);
      assert.ok(rest.rate > 0.39 * root.rate && bulk.rate > 0.049 * root.rate);
      assert.ok(line[way] < 410e3 || voice.rate >= 128e3, 'a call fits');
    }
  });
  fc.assert(property, { numRuns: 500 });
});

test('the overhead counts the tags and PPPoE under the interface', () => {
  const config = router(TAGGED, SESSION);
  const overheads = (name: string) =>
    LINE_KINDS.map(
      (kind) => framingOf(framingOn(withStarterPolicy(config, { ...LINE, interface: name, kind }), name)).overheadBytes,
    );
  assert.deepEqual(overheads('wan0'), [24, 4, 20, 26, 0, 36]);
  assert.deepEqual(overheads('dsl0'), [36, 16, 20, 30, 0, 36]);
});

test('a known kind of line replaces the framing, an unknown one keeps it, and all else stays', () => {
  const before = checked({
    version: 1,
    interfaces: [{ name: 'wan0', mtu: 1400, 'link-layer': 'atm', overhead: 18 }],
    cbq: { wan1: { classes: [{ name: 'other', parent: 'output', rate: '1mbit' }] } },
  });
  const after = (kind: LineKind) => checked(withStarterPolicy(before, { ...LINE, kind }));
  assert.deepEqual(framingOn(after('unknown'), 'wan0'), { 'link-layer': 'atm', overhead: 18 });
  assert.deepEqual(framingOn(after('cable'), 'wan0'), { 'link-layer': 'docsis' });
  assert.deepEqual(after('cable').interfaces, [{ name: 'wan0', mtu: 1400 }]);
  assert.deepEqual(after('cable').cbq?.wan1, before.cbq?.wan1);
});

test('the outside interface is found by zones and default routes', () => {
  const outside = (name: string) => ({ name, zone: 'outside', addresses: 'dhcp' });
  const bridge = { name: 'br0', bridge: { ports: ['eth0', 'eth1'] }, addresses: 'dhcp' };
  const cases: [ReturnType<typeof router>, string[], string[]][] = [
    [checked(factoryConfig(['eth0', 'eth1'])), [], ['eth0']],
    [EMPTY_CONFIG, ['enp1s0', 'enp1s0'], ['enp1s0']],
    [EMPTY_CONFIG, [], []],
    [router(TAGGED, SESSION), [], ['dsl0']],
    [router({ ...TAGGED, ...outside('isp') }), [], ['isp']],
    [router({ name: 'wan0', zone: 'outside' }, { ...TAGGED, addresses: 'dhcp' }), [], ['isp']],
    [router(outside('wan0'), outside('wan1')), ['wan1'], ['wan1']],
    [router(outside('wan0'), outside('wan1')), ['wan0', 'wan1'], ['wan0', 'wan1']],
    [router(outside('wan0')), ['wg0'], ['wan0']],
    [router(bridge), ['br0'], ['eth0', 'eth1']],
    [router({ ...bridge, zone: 'outside' }, { name: 'lan0', zone: 'inside' }), [], ['br0']],
  ];
  for (const [config, defaultRoutes, expected] of cases) {
    assert.deepEqual(outsideCandidates(config, defaultRoutes), expected, JSON.stringify(config));
  }
  assert.throws(() => checkOutside('wan0', router(TAGGED, SESSION), []), { fix: 'use dsl0' });
  assert.throws(() => checkOutside('wan9', EMPTY_CONFIG, ['lo', 'wan0']), { fix: 'did you mean "wan0"?' });
});

const print = (input: string | Buffer, ...args: string[]) =>
  spawnSync(process.execPath, [WEIR, 'setup', '--print', '--state-dir', '/nonexistent', ...args], {
    input,
    encoding: 'utf8',
  });

test('--print needs no service, and piped answers in any encoding do as flags do', () => {
  const flagged = print('', '--interface', 'wan0', '--download', '100mbit', '--upload', '20 Mbps', '--line', 'Fibre');
  assert.equal(flagged.stdout, writeYaml(withStarterPolicy(EMPTY_CONFIG, { ...LINE, kind: 'ethernet' })));
  const answers = ['wan0', 'fast', '12MB/s', '10kbit', '100', '', '20', 'n', '20000', 'y', 'dsl', 'ethernet'];
  const piped = print(Buffer.from(`\ufeff${answers.join('\r\n')}`, 'utf16le'));
  assert.equal(piped.stdout, flagged.stdout);
  assert.match(piped.stderr, /not a rate[^]*counts bytes[^]*below the least[^]*mean 100 Mbit[^]*not a kind of line/);
});

test('answers that run out or never end, and a flag without a unit, print nothing', () => {
  for (const [{ status, stdout, stderr }, expected, message] of [
    [print('wan0\n100mbit\n'), 1, /the input ended at "Upload rate.*nothing has changed/],
    [print('x'.repeat(5000)), 1, /limit of 4 KiB/],
    [print('', '--download', '100'), 2, /did you mean 100mbit/],
  ] as const) {
    assert.deepEqual([status, stdout], [expected, '']);
    assert.match(stderr, message);
  }
});

test('set outside configure mode is not taken for setup', async () => {
  const { session, run } = configuring();
  session.leaveConfigureMode();
  await assert.rejects(run('set system hostname gw'), { fix: 'enter "configure" first' });
});

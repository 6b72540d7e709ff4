import assert from 'node:assert/strict';
import { test } from 'node:test';
import { drawLeases } from '../../src/cli/views/leases.ts';
import { compilePrograms } from '../../src/compiler/router/programs/compile.ts';
import { parseAddress } from '../../src/net/address.ts';
import { parseCidr } from '../../src/net/subnet.ts';
import { NO_ROUTER, type DhcpScope, type Router, type RouterInterface } from '../../src/pipeline/router.ts';
import { readLeases } from '../../src/service/programs/leases.ts';
import { firstOf, serversIn } from '../../src/service/programs/name-servers.ts';

const HOST = { isFirmware: false, hasOnlyRoot: false };
const compile = (router: Partial<Router>, ntp: string[] = [], machine = HOST) =>
  compilePrograms({ ...NO_ROUTER, ...router }, ntp, machine);
const link = (name: string, more: Partial<RouterInterface>) => ({ name, sources: [], ...more }) as RouterInterface;
const SCOPE: DhcpScope = {
  ...{ name: 'office', interface: 'lan0', own: parseCidr('10.0.0.1/22'), range: undefined, leaseSeconds: 600 },
  ...{ domain: undefined, nameServers: [], advertises: false },
  reservations: [{ name: 'printer', mac: '02:00:00:00:00:01', address: parseAddress('10.0.0.9') }],
};

test('a shaper, or an interface that is turned off, needs no program', () => {
  assert.deepEqual(compile({}), []);
  assert.deepEqual(compile({ interfaces: [link('wan0', { sources: ['dhcp', 'slaac'], up: false })] }), []);
});

test('a password is quoted, and is only in the file', () => {
  const virtual = { kind: 'pppoe', parent: 'wan0', user: 'u', password: 'a" noauth \\', service: undefined } as const;
  const [{ files, ...rest }] = compile({ interfaces: [link('dsl0', { virtual })] });
  assert.ok(files.options.includes(String.raw`password "a\" noauth \\"` + '\n'));
  assert.doesNotMatch(JSON.stringify(rest), /noauth/);
});

test('text that would add a line or a field is refused', () => {
  for (const text of ['a\nport=0', 'a,b', 'a b', '']) {
    assert.throws(() => compile({ dhcp: [{ ...SCOPE, domain: text }] }), /cannot be written/);
    assert.throws(() => compile({}, [text]), /cannot be written/);
  }
});

test('chronyd may set the clock only on the firmware', () => {
  const [[host], [firmware]] = [false, true].map((isFirmware) => compile({}, ['ntp.example'], { ...HOST, isFirmware }));
  assert.deepEqual([host.args.includes('-x'), firmware.args.includes('-x')], [true, false]);
  assert.doesNotMatch(host.files['chrony.conf'], /makestep|rtcsync/);
});

test('name servers come from the first source that has any, and only addresses count', () => {
  const learnt = serversIn('nameserver fe80::1\nnameserver x\n#nameserver 10.0.0.3\nnameserver 10.0.0.2 \n', 'wan0');
  assert.deepEqual(learnt, ['fe80::1%wan0', '10.0.0.2']);
  const sources = [[], ['10.0.0.2', '10.0.0.2'], ['10.0.0.4']].map((servers) => () => servers);
  assert.deepEqual(firstOf(...sources), ['10.0.0.2']);
});

test('leases are listed by address, without those that have ended', () => {
  const file = [
    '2000 02:00:00:00:00:02 10.0.3.10 * *',
    '0 02:00:00:00:00:01 10.0.0.9 other 01:02',
    '999 02:00:00:00:00:03 10.0.0.20 ended *',
    '1060 02:00:00:00:00:04 10.9.0.1 moved *',
    'duid 00:01',
    '2000 02:00:00:00:00:05 10.0.',
  ];
  const lines = drawLeases(readLeases(file.join('\n'), [SCOPE], 1_000_000), 1_000_000);
  assert.deepEqual(
    lines.slice(1).map((line) => line.split(/ {2,}/).filter((_, column) => column !== 1 && column !== 4)),
    [
      ['10.0.0.9', 'printer', 'lan0', 'reserved'],
      ['10.0.3.10', '-', 'lan0', 'dynamic'],
      ['10.9.0.1', 'moved', '-', 'dynamic'],
    ],
  );
});

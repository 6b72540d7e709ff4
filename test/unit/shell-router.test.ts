// The shell's editing of the router's sections.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { complete } from '../../src/cli/shell/completion.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { load } from '../../src/config/load.ts';
import { formatAddressRange } from '../../src/net/address.ts';
import { configuring } from './shell-session.ts';

const EXAMPLE = 'examples/gateway.yaml';

function accept(document: object) {
  const { accepted, problems } = evaluate(document);
  assert.ok(accepted, JSON.stringify(problems));
  return accepted;
}

const routesOf = (document: object) => accept(document).pipeline.router.routes.map(({ to }) => formatAddressRange(to));

const printer = { name: 'printer', mac: '02:00:00:00:00:09', address: '192.168.1.9' };
const ROUTER = accept({
  version: 1,
  system: { hostname: 'gw', ntp: ['time.example', '192.0.2.3'], syslog: 'tcp://[fd00:1::5]:601' },
  interfaces: [
    { name: 'port1' },
    { name: 'port2' },
    { name: 'tagged', vlan: { parent: 'port1', id: 7 } },
    { name: 'dsl', zone: 'outside', pppoe: { parent: 'tagged', user: 'me', password: 'a "b" | c' } },
    { name: 'office', zone: 'inside', bridge: { ports: 'port2' }, addresses: '192.168.1.1/24' },
    { name: 'guests', zone: 'inside', 'delegated-prefix': { from: 'dsl' } },
  ],
  routes: [{ to: '10.0.0.0/8', interface: 'dsl' }],
  nat: {
    masquerade: ['dsl'],
    forwards: [{ name: 'web', interface: 'dsl', protocol: 'tcp', port: 80, to: '192.168.1.9', from: 'partners' }],
  },
  dhcp: [{ name: 'scope', interface: 'office', reservations: [printer] }],
  firewall: {
    rules: [{ name: 'quiet', action: 'drop', from: 'office, guests', to: ['dsl'], match: { src: 'printer' } }],
  },
  networks: [{ name: 'partners', addresses: '192.0.2.0/24' }],
  cbq: {
    dsl: { classes: [{ name: 'all', parent: 'output', rate: '1mbit', match: { src: ['printer', '10.1.1.1'] } }] },
  },
}).config;

test('a renamed interface, reservation or network is renamed wherever it is named', async () => {
  const entries = [
    ...ROUTER.interfaces!.map(({ name }) => `interfaces ${name}`),
    'dhcp scope reservations printer',
    'networks partners',
  ];
  const before = await configuring(ROUTER).run('show | set');
  for (const entry of entries) {
    const { run, candidate } = configuring(ROUTER);
    const name = entry.split(' ').at(-1)!;
    const after = await run(`rename ${entry} to fresh`, 'show | set');
    const words = (lines: string[]) =>
      lines.map((line) =>
        line
          .replace(/[",[\]]/g, '')
          .replace(/ +/g, ' ')
          .trim(),
      );
    const expected = before.map((line) => line.replace(new RegExp(`\\b${name}\\b`), 'fresh'));
    assert.deepEqual(words(after), words(expected), entry);
    accept(candidate.draft.document);
  }
});

test('a rename that would mix two things up is refused, with nothing changed', async () => {
  const { run, candidate } = configuring(ROUTER);
  await run('set cbq spare classes all parent output rate 1mbit');
  await run('set bwm filters f dst-port 1', 'set bwm filter-groups g filters f');
  await run('set bwm mac-groups m addresses 02:00:00:00:00:01');
  const before = candidate.draft.document;
  await assert.rejects(run('rename bwm filters f to g'), /under bwm filter-groups/);
  await assert.rejects(run('rename networks partners to m'), /under bwm mac-groups/);
  await assert.rejects(run('rename interfaces dsl to spare'), /already a "spare" under cbq/);
  await assert.rejects(run('rename interfaces dsl to outside'), /reserved/);
  await assert.rejects(run('rename networks partners to printer'), /under dhcp scope reservations/);
  await assert.rejects(run('rename dhcp scope reservations printer to partners'), /under networks/);
  assert.deepEqual(candidate.draft.document, before);
});

test('interfaces, zones and reservations complete where they are wanted', () => {
  const scope = { ...configuring(ROUTER).session.scope, interfaces: ['enp1s0'] };
  for (const start of [
    ...['set nat masquerade', 'set nat masquerade [ dsl', 'set nat forwards web interface', 'set cbq'],
    ...['set interfaces office bridge ports', 'set interfaces tagged vlan parent', 'set routes default interface'],
    ...['set firewall rules quiet from', 'set firewall rules quiet to', 'set dhcp scope interface'],
  ]) {
    assert.equal(complete(`${start} gue`, scope), `${start} guests `);
    assert.equal(complete(`${start} enp`, scope), `${start} enp1s0 `);
  }
  assert.match(complete('set firewall rules quiet to ga', scope), / gateway $/);
  assert.match(complete('set firewall rules quiet from ga', scope), / ga$/);
  assert.match(complete('set cbq dsl classes all match dst pr', scope), / printer $/);
  assert.match(complete('set routes d', scope), / default $/);
});

test('a route is set by its destination, and keeps that under another name', async () => {
  const { run, candidate } = configuring();
  await run('set routes 10.0.0.0/8 via 192.0.2.1', 'set routes default via 192.0.2.2', 'set routes ::/0 via fd00::1');
  const expected = ['10.0.0.0/8', '0.0.0.0/0', '::/0'];
  assert.deepEqual(routesOf(candidate.draft.document), expected);
  await run('rename routes 10.0.0.0/8 to branch', 'rename routes default to provider');
  assert.deepEqual(routesOf(candidate.draft.document), expected);
});

test('routes without names load, and merge with those to the same place', async (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'weir-routes-'));
  t.after(() => rmSync(folder, { recursive: true }));
  const part = join(folder, 'part.yaml');
  writeFileSync(part, 'routes:\n- { to: default, via: 198.51.100.9 }\n- { to: 10.0.0.0/8, via: 192.168.1.7 }\n');
  const { run, candidate } = configuring();
  await run(`load ${EXAMPLE}`, `load merge ${part}`);
  assert.deepEqual(routesOf(candidate.draft.document), ['0.0.0.0/0', '10.0.0.0/8']);
  assert.deepEqual(await run('show routes default via'), ['198.51.100.9']);
});

test("a router's set commands paste back", async () => {
  for (const config of [load(readFileSync(EXAMPLE), EXAMPLE).accepted!.config, ROUTER]) {
    const { run, candidate } = configuring();
    await run(...(await configuring(config).run('show | display set')));
    assert.deepEqual(accept(candidate.draft.document).config, config);
  }
});

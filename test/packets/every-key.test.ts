// No key is accepted and ignored. What each does to packets is tested beside its feature; this finds a key with no effect.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { configSchema } from '../../src/config/schema.ts';
import { gateway } from '../support/gateway.ts';
import { kernelText, NEEDS_MARKING } from '../support/kernel.ts';
import { changed, keysOf, ROUTER_CHANGES, under, USER_CHANGES } from '../support/keys.ts';

const BASE = {
  version: 1,
  interfaces: [{ name: 'wan0', description: 'uplink' }],
  networks: [{ name: 'office', addresses: '10.1.0.0/16' }],
  system: { 'time-zone': 'UTC' },
  schedules: [
    { name: 'spare', absolute: '2998-01-01' },
    { name: 'future', absolute: '2999-01-01' },
    { name: 'always', weekly: 'daily' },
  ],
  cbq: {
    wan0: {
      classes: [
        {
          name: 'a',
          parent: 'root',
          rate: '1mbit',
          match: { src: 'office', tos: 32 },
          mark: { tos: 64, mask: 0xe0 },
          during: [{ name: 'always' }],
        },
        { name: 'b', parent: 'root', rate: '2mbit', match: { src: '10.0.0.0/8' } },
        { name: 'root', parent: 'output', rate: '10mbit' },
      ],
    },
  },
};

/** For each key, another value, and the report that shows the change if the kernel does not. */
const CHANGES = new Map([
  ['version', [2, 'refused']],
  ...under('interfaces.*', {
    name: ['lan0', 'interfaces'],
    description: ['fibre', 'interfaces'],
    'link-layer': ['pppoe'],
    overhead: [20],
  }),
  ...under('networks.*', { name: ['branch', 'refused'], addresses: ['10.2.0.0/16'], description: ['HQ', 'config'] }),
  ['system.hostname', ['edge', 'system']],
  ['system.time-zone', ['Asia/Tokyo', 'schedules']],
  ...under('schedules.*', {
    name: ['gone', 'schedules'],
    weekly: ['mon', 'schedules'],
    absolute: ['2001-01-01 to 2999-01-01', 'schedules'],
    description: ['one day', 'schedules'],
  }),
  ...under('cbq.*.classes.*.during.*', { name: ['missing', 'refused'], rate: ['3mbit'], 'max-rate': ['4mbit'] }),
  ...under('cbq.*', { 'link-layer': ['atm'], overhead: [8], 'max-classes': [2, 'refused'] }),
  ...under('cbq.*.classes.*', {
    name: ['c', 'classes'],
    parent: ['b'],
    rate: ['2mbit'],
    'max-rate': ['3mbit'],
    bounded: [true],
    priority: [1],
    order: [200],
    mark: ['ef'],
    'mark.tos': [96],
    'mark.mask': [0xc0],
    queue: ['cake', 'kernel or refused'],
    description: ['phones', 'classes'],
    enabled: [false],
    'max-idle': ['1s'],
    'off-time': ['1s'],
    'min-idle': ['-300ms'],
  }),
  ...under('cbq.*.classes.*.match', {
    src: ['10.3.0.0/16'],
    dst: ['10.4.0.0/16'],
    protocol: ['udp'],
    'src-port': [1],
    'dst-port': [2],
    dscp: ['cs2'],
    tos: [64],
    'tos-mask': [0xe0],
    vlan: [7],
    'flow-label': [7],
    application: ['ssh'],
    'icmp-type': ['redirect'],
    schedule: ['future'],
    operator: ['or'],
  }),
]);

/** tc does not show their effect; the tests beside their features do. */
const KEYS_TESTED_BESIDE = Object.entries({
  'cbq.*': 'history-interval history-depth auto-class-age auto-class-ageing fragments.action fragments.max-size',
  'cbq.*.classes.*.match': 'src-domain dst-domain',
  'cbq.*.classes.*.auto-class': 'enabled rate max-rate bounded depth src-divisor dst-divisor resolve-names limit',
  connections:
    'enabled accounting retransmissions max initial-timeout closing-timeout syn-timeout proxy-mss proxy-window-scale',
  'connections.applications.*': 'name timeout action',
  fragments: 'timeout last-timeout max-outstanding',
  'cbq.*.classes.*':
    'history notify-unsatisfied queue-elasticity vlan-priority borrow-mark borrow-mark.tos borrow-mark.mask ' +
    'connection-accounting drop-events syn-protect',
  snmp: 'listen contact location authentication-traps',
  'snmp.communities.*': 'name access from view',
  'snmp.users.*': 'name access from view auth auth-password privacy privacy-password',
  'snmp.views.*': 'name include exclude',
  'snmp.notify.*': 'name to community user version inform',
}).flatMap(([holder, keys]) => keys.split(' ').map((key) => `${holder}.${key}`));

test('every key of the schema has a case here', () => {
  assert.deepEqual(
    [...CHANGES.keys(), ...ROUTER_CHANGES.keys(), ...USER_CHANGES.keys(), ...KEYS_TESTED_BESIDE].sort(),
    // These have their cases in diffserv-keys.test.ts and bwm-keys.test.ts, under test/unit.
    keysOf(configSchema)
      .filter((key) => !/^(diffserv|bwm)\./.test(key))
      .sort(),
  );
});

test('changing any key changes what the gateway does or shows', NEEDS_MARKING, async (t) => {
  const gw = await gateway(t, { config: BASE });
  const observe = async (where) => {
    if (where.startsWith('kernel')) return kernelText(gw);
    const report = await gw.service.json('show', where);
    return JSON.stringify(report, (key, value) =>
      /packets|bytes|measured|uptime|revision/i.test(key) ? undefined : value,
    );
  };
  for (const [key, [value, where = 'kernel']] of CHANGES) {
    await gw.apply(BASE);
    const before = where === 'refused' ? undefined : await observe(where);
    const { status, stderr } = await gw.weir('apply', gw.write(changed(BASE, key.split('.'), value)));
    if (where === 'refused' || (status !== 0 && where.endsWith('refused'))) {
      assert.equal(status, 1, key);
    } else {
      assert.equal(status, 0, `${key}: ${stderr}`);
      assert.notEqual(await observe(where), before, key);
    }
  }
});

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compile } from '../../src/compiler/compile.ts';
import { planNetwork } from '../../src/compiler/router/network.ts';
import { compilePrograms } from '../../src/compiler/router/programs/compile.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { nameServersOf, ntpServersOf, syslogServersOf } from '../../src/config/system.ts';
import { changed, ROUTER_BASE, ROUTER_CHANGES } from '../support/keys.ts';

const withKey = (key, value) => changed(ROUTER_BASE, key.split('.'), value);

test('every key of the router changes what is asked of the machine', () => {
  const links = ['lan0', 'wan0', 'eth2', 'eth3'].map((name, index) => ({
    index,
    name,
    mtu: 1500,
    up: false,
    stp: false,
    addresses: [],
  }));
  const asked = ({ config: { system }, pipeline }) => [
    planNetwork(pipeline.router, { links, routes: [], settings: new Map() }, {}),
    compile(pipeline, { links: [], features: new Set(), memoryBytes: 1e9 }).plan,
    compilePrograms(pipeline.router, ntpServersOf(system), { isFirmware: false, hasOnlyRoot: false }),
    [nameServersOf(system), syslogServersOf(system)],
  ];
  const base = evaluate(ROUTER_BASE);
  assert.deepEqual(base.problems, []);
  for (const [key, [value, effect]] of ROUTER_CHANGES) {
    const { accepted, problems } = evaluate(withKey(key, value));
    assert.equal(accepted === undefined, effect === 'refused', `${key}: ${problems[0]?.message}`);
    if (effect === 'label') assert.notDeepEqual(accepted.config, base.accepted.config, key);
    if (effect === undefined) assert.notDeepEqual(asked(accepted), asked(base.accepted), key);
  }
});

const more = (list, entry) => ({ ...ROUTER_BASE, [list]: [...ROUTER_BASE[list], entry] });
const port = (keys) => more('interfaces', { name: 'eth3', ...keys });

for (const [config, expected] of [
  [port({ addresses: '10.3.0.300/24' }), /"10.3.0.300" is not an IPv4 or IPv6 address/],
  [port({ addresses: '10.3.0.1' }), /no prefix length; write it like 10.3.0.1\/24/],
  [port({ addresses: '10.3.0.0/24' }), /network address .* 10.3.0.1\/24/],
  [port({ addresses: '10.3.0.255/24' }), /broadcast address/],
  [port({ addresses: '224.0.0.1/24' }), /224.0.0.1 is not an address that a host/],
  [port({ addresses: 'dchp' }), /did you mean "dhcp"/],
  [port({ addresses: '192.168.0.1/16' }), /192.168.1.0\/24 of lan0 overlaps 192.168.0.0\/16 of eth3/],
  [port({ addresses: 'fd00::1/64', mtu: 1000 }), /IPv6 needs an MTU/],
  [port({ vlan: { parent: 'lan0', id: 7 } }), /VLAN 7 on lan0 is "v7" already/],
  [port({ vlan: { parent: 'eth3', id: 1 } }), /made on itself/],
  [port({ bridge: { ports: 'eth2' } }), /"eth2" is a port of "br0" already/],
  [port({ bridge: { ports: 'v7' } }), /"v7" is a port of a bridge, so addresses would do nothing; set it on eth3/],
  [port({ mac: '02:00:00:00:00' }), /is not a MAC address/],
  [port({ 'delegated-prefix': { from: 'ppp0' } }), /lan0 has subnet 0 already/],
  [port({ 'delegated-prefix': { from: 'ppp0', subnet: 256 } }), /only subnets 0 to 255/],
  [more('interfaces', { name: 'lan0' }), /the interface "lan0" is listed twice/],
  [more('routes', { to: '10.1.0.0/16', via: '192.168.1.6' }), /the route "10.1.0.0\/16" is listed twice/],
  [more('routes', { to: '10.2.0.1/16', via: '192.168.1.6' }), /bits set past its prefix/],
  [more('routes', { to: 'fd00::/64', via: '192.168.1.6' }), /IPv4 and the other IPv6/],
  [more('routes', { to: 'default' }), /leads nowhere/],
  [more('routes', { to: 'default', via: 'fe80::1' }), /add interface/],
  [more('routes', { to: 'default', via: '192.168.1.1' }), /the gateway's own address/],
  [withKey('dhcp.*.range', '192.168.2.100-192.168.2.199'), /is outside the subnet 192.168.1.0\/24 of lan0/],
  [withKey('dhcp.*.range', '192.168.1.1-192.168.1.99'), /holds the gateway's own address/],
  [withKey('dhcp.*.interface', 'lna0'), /did you mean "lan0"/],
  [withKey('dhcp.*.lease-time', '12'), /write 12s or 12m/],
  [withKey('dhcp.*.domain', 'a\nserver=1.1.1.1'), /is not a domain name/],
  [withKey('dhcp.*.reservations.*.address', '10.7.0.9'), /outside the subnet/],
  [withKey('dhcp.*.reservations.*.name', 'my printer'), /is not a host name/],
  [withKey('nat.forwards.*.protocol', 'icmp'), /use tcp, udp or both/],
  [withKey('nat.forwards.*.to', '192.168.1.10:99999'), /99999/],
  [withKey('nat.masquerade', 'eth2'), /port of a bridge/],
  [withKey('nat.masquerade', 'x" accept'), /is not an interface name/],
  [withKey('firewall.rules.*.from', 'outisde'), /did you mean "outside"/],
]) {
  test(`a router is refused with one error: ${expected.source}`, () => {
    const errors = evaluate(config).problems.filter(({ severity }) => severity === 'error');
    assert.equal(errors.length, 1, JSON.stringify(errors));
    assert.match(`${errors[0].message}; ${errors[0].fix}`, expected);
  });
}

test('no way in is left without a zone, and a reservation is a name in matches', () => {
  const { accepted } = evaluate(withKey('firewall.rules.*.match.src', 'printer'));
  const { interfaces, rules } = accepted.pipeline.router;
  const zones = Object.fromEntries(interfaces.map(({ name, zone }) => [name, zone]));
  assert.deepEqual([zones.wan0, zones.v7], ['outside', 'inside']);
  assert.equal(rules[0].match.conditions[0].box.src[0].from, 0xc0a80109n);
  assert.deepEqual(evaluate(JSON.parse(JSON.stringify(accepted.config))).accepted.config, accepted.config);
});

const routerOf = (...interfaces) => evaluate({ version: 1, interfaces }).accepted.pipeline.router;
const vlan = (name, id, keys = {}) => ({ name, vlan: { parent: 'wan0', id }, ...keys });

test("whatever shares the provider's wire is outside, unless it is set up as something else", () => {
  const outside = (...interfaces) =>
    routerOf(...interfaces)
      .interfaces.flatMap(({ name, zone }) => (zone === 'outside' ? name : []))
      .sort();
  const session = (parent, keys = {}) => ({ name: 'dsl0', pppoe: { parent, user: 'u', password: 'p' }, ...keys });
  const [wan, isp] = [{ name: 'wan0', zone: 'outside' }, vlan('v7', 7, { zone: 'outside' })];
  assert.deepEqual(outside(wan, session('wan0')), ['dsl0', 'wan0']);
  assert.deepEqual(outside(vlan('v7', 7), session('v7', { zone: 'outside' })), ['dsl0', 'v7', 'wan0']);
  assert.deepEqual(outside(wan, vlan('v7', 7), { name: 'tv', bridge: { ports: 'lan3, v7' } }), ['tv', 'v7', 'wan0']);
  assert.deepEqual(outside(isp, vlan('v8', 8)), ['v7', 'wan0']);
  assert.deepEqual(outside(isp, { name: 'wan0', zone: 'inside' }), ['v7']);
  assert.deepEqual(outside(isp, { name: 'wan0', addresses: '192.168.1.1/24' }), ['v7']);
});

test('the VLANs of a disabled interface are down too', () => {
  const inner = { name: 'v7.1', vlan: { parent: 'v7', id: 1 } };
  const { interfaces } = routerOf(inner, vlan('v7', 7), { name: 'wan0', enabled: false });
  assert.deepEqual(
    interfaces.map(({ up }) => up),
    [false, false, false],
  );
});

test('a forward that can take no call is warned of', () => {
  const warning = (key, value) => evaluate(withKey(`nat.forwards.*.${key}`, value)).problems[0];
  assert.match(warning('interface', 'wna0').fix, /did you mean "wan0"/);
  assert.match(warning('from', '2001:db8::/32').message, /none of these callers is IPv4/);
});

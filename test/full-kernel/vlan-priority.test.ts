import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bridged, dot1q, framesOf, ip, tagged } from '../support/bridge.ts';
import { toPort, tree, upload } from '../support/classes.ts';
import { gateway, outbound, send, until } from '../support/gateway.ts';
import { background } from '../support/programs.ts';

const voice = (more) => ({ name: 'voice', rate: '1mbit', match: toPort(5060), ...more });

/** The 802.1p priorities with which a call's packet and another leave. */
async function priorities(gw, asSent = (packet) => packet, more = {}) {
  // The kernel sets the tag aside, and tcpdump puts it back.
  const options = ['-i', gw.outside.device, '-Z', 'root', '-nel', 'greater', '250'];
  const tcpdump = await background(gw.outside.host, 'tcpdump', options, 'listening');
  await send(
    gw.inside,
    [5060, 9].map((dstPort) => asSent(outbound({ dstPort, frameBytes: 300, ...more }))),
  );
  const priorityOf = (port) => new RegExp(`vlan 7, p (\\d).*\\.${port}: `).exec(tcpdump.printed())?.[1];
  await until(() => priorityOf(5060) && priorityOf(9), 'both frames').catch(() => assert.fail(tcpdump.printed()));
  await tcpdump.stop();
  return [5060, 9].map((port) => Number(priorityOf(port)));
}

test("vlan-priority goes into the tag of a routed VLAN's frames", async (t) => {
  const gw = await gateway(t);
  await ip(
    gw.gateway,
    'link add link wan0 name wan0.7 up type vlan id 7',
    'address add 10.7.0.1/24 dev wan0.7',
    'rule add priority 50 to 10.7.0.0/24 lookup main',
    'neighbour add 10.7.0.2 lladdr 02:00:00:00:07:07 dev wan0.7',
  );
  const on = (device, more) => ({ version: 1, cbq: { [device]: { classes: tree('output', '10mbit', voice(more)) } } });
  const read = () => priorities(gw, undefined, { dst: '10.7.0.2' });
  await gw.start(on('wan0.7', { 'vlan-priority': 5 }));
  assert.deepEqual(await read(), [5, 0]);
  await gw.apply(on('wan0', { 'vlan-priority': 6 }));
  assert.deepEqual(await read(), [6, 0]);
  await gw.apply(on('wan0', {}));
  assert.deepEqual(await read(), [0, 0]);
});

test("vlan-priority rewrites the tag on a bridge's port", async (t) => {
  const gw = await bridged(t, upload('10mbit', voice({ 'vlan-priority': 5 })));
  assert.deepEqual(await priorities(gw, (packet) => tagged(framesOf(packet)[0], dot1q(7, 2))), [5, 2]);
});

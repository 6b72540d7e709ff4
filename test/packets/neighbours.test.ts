// Weir beside the interfaces and queues of other programs.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertCounted, onWan, toPort, tree, upload } from '../support/classes.ts';
import { gateway, inbound, send, until } from '../support/gateway.ts';

test('an interface whose name tc cannot take stops no commit', async (t) => {
  const gw = await gateway(t);
  for (const name of ['a#b', 'a"b', "'a"]) await gw.gateway.run('ip', ['link', 'add', 'name', name, 'type', 'bridge']);
  await gw.start();
  const { stderr } = await gw.apply(onWan(tree('input', '5mbit')));
  assert.match(stderr, /miss what leaves by a#b[^]*miss what leaves by a"b/);
  await assertCounted(gw, () => send(gw.outside, [inbound()]), { root: 1 });
});

test('classes on a port of a bridge draw a warning, also when it becomes one later', async (t) => {
  const classes = [...tree('output', '5mbit', { name: 'a', rate: '1mbit', match: toPort(1) })];
  const gw = await gateway(t, { config: onWan([...classes, { name: 'down', parent: 'input', rate: '5mbit' }]) });
  const notes = async () => (await gw.service.json('show', 'system')).notes.join('\n');
  await gw.gateway.run('ip', ['link', 'add', 'name', 'br0', 'type', 'bridge']);
  assert.doesNotMatch(await notes(), /port of/);
  await gw.gateway.run('ip', ['link', 'set', 'dev', 'wan0', 'master', 'br0']);
  await until(async () => /wan0 input sees no traffic[^]*wan0 output cannot classify.*on br0/.test(await notes()));
  assert.doesNotMatch((await gw.apply(upload('5mbit'))).stderr, /port of/);
});

test("replacing another program's root qdisc draws a warning, in a dry run too", async (t) => {
  const gw = await gateway(t);
  await gw.gateway.run('tc', ['qdisc', 'add', 'dev', 'wan0', 'root', 'handle', '1:', 'htb']);
  await gw.start();
  const warning = /the classes of wan0 replace another program's htb qdisc/;
  assert.match((await gw.weir('apply', gw.write(upload('5mbit')), '--dry-run')).stderr, warning);
  assert.match((await gw.apply(upload('5mbit'))).stderr, warning);
  assert.equal((await gw.apply(upload('6mbit'))).stderr, '');
});

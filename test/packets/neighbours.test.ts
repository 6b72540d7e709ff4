// Weir beside the interfaces and queues of other programs.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertCounted, onWan, tree, upload } from '../support/classes.ts';
import { gateway, inbound, send } from '../support/gateway.ts';

test('an interface whose name tc cannot take stops no commit', async (t) => {
  const gw = await gateway(t);
  for (const name of ['a#b', 'a"b', "'a"]) await gw.gateway.run('ip', ['link', 'add', 'name', name, 'type', 'bridge']);
  await gw.start();
  const { stderr } = await gw.apply(onWan(tree('input', '5mbit')));
  assert.match(stderr, /miss what leaves by a#b[^]*miss what leaves by a"b/);
  await assertCounted(gw, () => send(gw.outside, [inbound()]), { root: 1 });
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

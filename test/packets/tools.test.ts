// The reports on the network, ping and traceroute, against the real service. Captures need root: see full-kernel.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import type { NeighbourReport, RouteReport } from '../../src/service/protocol.ts';
import { MAX_RUNNING_TOOLS } from '../../src/service/tools.ts';
import { gateway, until, WEIR } from '../support/gateway.ts';
import { Terminal } from '../support/terminal.ts';
import { hasEnded, startShell, toolsOf } from '../support/tools.ts';

const config = { version: 1 };
const LONG_PING = 'ping 198.51.100.2 count 300';

test('routes, neighbours, leases and the log are shown by the command and by the shell', async (t) => {
  const gw = await gateway(t, { config });
  await gw.gateway.batch('ip', [
    ['route', 'add', 'unreachable', '10.9.0.0/16', 'metric', '7'],
    ['route', 'add', '10.8.0.0/16', 'nexthop', 'via', '192.168.1.2', 'nexthop', 'via', '198.51.100.2'],
  ]);
  const routes = (await gw.service.json('show', 'routes')) as RouteReport[];
  const viasTo = (prefix: string) => routes.filter(({ to }) => to === prefix).map(({ via }) => via);
  assert.deepEqual(viasTo('default'), ['198.51.100.2', '2001:db8::2']);
  assert.deepEqual(viasTo('10.8.0.0/16'), ['192.168.1.2', '198.51.100.2']);
  const neighbours = (await gw.service.json('show', 'neighbors')) as NeighbourReport[];
  assert.equal(neighbours.find(({ address }) => address === 'fd00:1::2')?.mac, gw.inside.mac);

  for (const [report, pattern] of Object.entries({
    routes: /10\.9\.0\.0\/16 +unreachable +- +7 +static\n192\.168\.1\.0\/24 +- +lan0 +0 +connected/,
    neighbours: new RegExp(`192.168.1.2 +${gw.inside.mac} +lan0`),
    neighbors: /^Address +MAC/,
    leases: /no leases/,
    log: /^\d{4}-\S+Z info: Weir \S+ is running/m,
  })) {
    assert.match((await gw.weir('show', report)).stdout, pattern);
    assert.match((await gw.weir('shell', '-c', `show ${report}`)).stdout, pattern);
    assert.ok(Array.isArray(JSON.parse((await gw.weir('shell', '-c', `show ${report} | json`)).stdout)));
  }
});

test('ping and traceroute reach a host in either family, and fail a script if it is silent', async (t) => {
  const gw = await gateway(t, { config, bottleneck: { up: 10e6 } });
  const shell = (line: string) => gw.weir('shell', '-c', line);
  const twice = 'count 2 interval 0.2';
  assert.match((await shell(`ping 192.168.1.2 ${twice} size 100 dscp ef`)).stdout, /108 bytes from[^]* 2 received/);
  assert.equal((await shell(`ping fd00:1::2 ${twice} | match "bytes from" | count`)).stdout, 'Count: 2 lines\n');
  assert.match((await shell('ping 192.168.1.2 count 1 interface lan0 source 192.168.1.1')).stdout, / 1 received/);
  assert.match((await shell('traceroute 198.51.100.2 hops 3')).stdout, /\n 1 .*\n 2 {2}198.51.100.2 /);
  assert.match((await shell('traceroute fd00:1::2 icmp hops 2')).stdout, / 1 {2}fd00:1::2 /);
  const silent = await shell('ping 192.168.1.9 count 1');
  assert.equal(silent.status, 1);
  assert.match(silent.stderr, /192.168.1.9 did not answer/);
});

test('only so many tools run at once, and each ends with its client or with the service', async (t) => {
  const gw = await gateway(t, { config });
  const start = async () => {
    const shell = startShell(gw, LONG_PING);
    await until(() => shell.printed.includes('bytes from'), 'output while ping runs');
    return shell;
  };
  const shells = await Promise.all(Array.from({ length: MAX_RUNNING_TOOLS }, start));
  assert.match((await gw.weir('shell', '-c', LONG_PING)).stderr, /are running already/);
  shells.pop()!.child.kill('SIGKILL');
  await until(() => toolsOf(gw, 'timeout').length === MAX_RUNNING_TOOLS - 1, 'the ping to follow its client');
  shells.push(await start());

  for (const end of [gw.stop, gw.kill]) {
    const pids = toolsOf(gw, 'ping');
    assert.equal(pids.length, shells.length);
    await end();
    await until(() => pids.every(hasEnded), 'the pings to follow the service', 20);
    for (const { done } of shells.splice(0)) assert.match((await done).stderr, /the service stopped/);
    if (end === gw.stop) await gw.start().then(async () => shells.push(await start()));
  }
});

test('Ctrl-C ends only the tool, which sums up, and the prompt follows the host name', async (t) => {
  const gw = await gateway(t, { config: { version: 1, system: { hostname: 'first' } } });
  const tty = new Terminal(t, [process.execPath, WEIR, 'shell', '--state-dir', gw.service.stateDir]);
  await tty.sees(/@first>$/);
  tty.type(`${LONG_PING}\n`);
  await tty.sees(/icmp_seq=1 /);
  tty.press('C-c');
  assert.doesNotMatch(await tty.sees(/packets transmitted[^]*@first>$/), /error/);
  assert.deepEqual(toolsOf(gw, 'ping'), []);
  tty.type('configure; set system hostname second; commit and-quit\n');
  await tty.sees(/@second>$/);
});

test('a missing program is refused by name', async (t) => {
  const gw = await gateway(t);
  const PATH = join(gw.sandbox.directory, 'bin');
  mkdirSync(PATH);
  for (const name of ['/usr/bin', '/bin'].flatMap((folder) => readdirSync(folder).map((it) => join(folder, it)))) {
    const link = join(PATH, name.split('/').at(-1)!);
    if (!name.endsWith('/ping') && existsSync(name) && !existsSync(link)) symlinkSync(name, link);
  }
  const { stateDir } = gw.service;
  gw.gateway.start('env', [`PATH=${PATH}`, process.execPath, WEIR, 'run', '--state-dir', stateDir]);
  await until(() => existsSync(join(stateDir, 'control.sock')), 'the service');
  const { status, stderr } = await gw.weir('shell', '-c', 'ping 192.168.1.2');
  assert.equal(status, 1);
  assert.match(stderr, /the program ping is missing; install the package iputils-ping/);
});

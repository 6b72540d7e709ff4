// tcpdump gives up root for another user, which a user namespace does not have.
import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gateway, until } from '../support/gateway.ts';
import { hasEnded, startShell, toolsOf } from '../support/tools.ts';

test('a capture is filtered, printed or saved, and ends at its count, size or time', async (t) => {
  const gw = await gateway(t, { config: { version: 1 } });
  const file = join(gw.sandbox.directory, 'saved.pcap');
  gw.inside.host.start('ping', ['-q', '-i', '0.1', '-w', '900', '-s', '400', '198.51.100.2']);
  const capture = (words: string) => gw.weir('shell', '-c', `capture wan0 ${words}`);

  const printed = await capture('count 3 filter "icmp and src 198.51.100.2"');
  assert.match(printed.stdout, /^(\S+ IP 198.51.100.2 > 192.168.1.2: ICMP echo reply.*\n){3}$/, printed.stderr);

  const saved = await capture(`size 2000 filter icmp save ${file}`);
  assert.match(saved.stderr, /Stopped at the limit of 2,000 bytes/);
  assert.deepEqual([saved.status, statSync(file).size, statSync(file).mode & 0o777], [0, 24 + 4 * (16 + 442), 0o600]);
  const before = readFileSync(file);

  const refused = await capture(`filter "port and" save ${file}`);
  assert.deepEqual([refused.status, readFileSync(file)], [1, before]);
  assert.match(refused.stderr, /syntax error/);
  assert.match((await capture(`save ${file}/x`)).stderr, /cannot write/);

  const quiet = await capture('time 2s filter "tcp port 9"');
  assert.deepEqual([quiet.status, quiet.stdout.trim()], [0, ''], quiet.stderr);

  const shell = startShell(gw, 'capture wan0 time 2m filter "tcp port 9"');
  await until(() => shell.printed.includes('listening on'), 'the capture to begin');
  const [pid = 0] = toolsOf(gw, 'tcpdump');
  assert.match(readFileSync(`/proc/${pid}/status`, 'utf8'), /^Uid:\t65534\t/m);
  await gw.kill();
  await until(() => hasEnded(pid), 'tcpdump to follow the service', 20);
});

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test, type TestContext } from 'node:test';
import { finished } from '../../src/kernel/program.ts';
import type { LabReport } from '../../src/lab/report.ts';
import { assertNear, until } from '../support/gateway.ts';

const NOBODY = { uid: 65534, gid: 65534 };
const ordinaryUser = process.getuid?.() === 0 ? NOBODY : {};

/** A copy of the built package that any user can read, with an empty temporary folder and a folder on the PATH. */
function install(t: TestContext): string {
  const home = mkdtempSync(join(tmpdir(), 'weir-test-'));
  t.after(() => rmSync(home, { recursive: true, force: true }));
  const koffi = readdirSync('node_modules').filter((name) => /koffi|koromix/.test(name));
  for (const path of ['dist', 'examples', ...koffi.map((name) => `node_modules/${name}`)]) {
    cpSync(path, join(home, path), {
      recursive: true,
      dereference: true,
      filter: (file) => !file.startsWith('dist/.'),
    });
  }
  for (const folder of ['tmp', 'bin']) mkdirSync(join(home, folder));
  chmodSync(join(home, 'tmp'), 0o777);
  chmodSync(home, 0o755);
  return home;
}

/** The command lines of the processes that a lab in `home` started, found by the environment that they inherit. */
function processesOf(home: string): string[] {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const ours = /^\d+$/.test(pid) && readFileSync(`/proc/${pid}/environ`, 'utf8').includes(`TMPDIR=${home}/tmp\0`);
      return ours ? [readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ')] : [];
    } catch {
      return [];
    }
  });
}

function startLab(t: TestContext, home: string, args: string[], user = {}) {
  const env = { PATH: `${home}/bin:/usr/bin:/bin`, TMPDIR: `${home}/tmp`, LANG: 'C' };
  const child = spawn(process.execPath, ['dist/weir.cjs', 'lab', ...args], { cwd: home, env, detached: true, ...user });
  t.after(() => child.kill('SIGKILL'));
  const done = finished(child).then((result) => {
    assert.deepEqual(processesOf(home), []);
    assert.deepEqual(readdirSync(`${home}/tmp`), []);
    return result;
  });
  return { pid: child.pid as number, done };
}

async function report(t: TestContext, home: string, file: string, user = {}): Promise<LabReport> {
  const { status, stdout, stderr } = await startLab(t, home, ['--config', file, '--json'], user).done;
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout) as LabReport;
}

function classIn({ classes }: LabReport, name: string) {
  const found = classes.find((it) => it.name === name);
  assert.ok(found, name);
  return found;
}

function standIn(home: string, name: string, script: string): void {
  writeFileSync(join(home, 'bin', name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
}

test('an ordinary user sees voice suffer behind the modem and recover with Weir', async (t) => {
  const { status, stdout, stderr } = await startLab(t, install(t), [], ordinaryUser).done;
  assert.equal(status, 0, stderr);
  assert.match(stderr, /1\/2 +plain modem.*2\/2 +through Weir/s);
  assert.match(stdout + stderr, /^([ -~]{0,80}\n)+$/);
  const medians = [...stdout.matchAll(/(?:plain|Weir) +[#|]+ +([\d.]+) ms/g)].map((match) => Number(match[1]));
  const [upBefore, upAfter, downBefore, downAfter] = medians;
  // Each direction's queue slows the other's acknowledgements, so only one of the two is sure to be full.
  assert.ok(Math.max(upBefore, downBefore) > 100 && Math.max(upAfter, downAfter) < 40, stdout);
  assertNear(Number(/backup +4 +4 +([\d.]+) +#/.exec(stdout)?.[1]), 4, 0.2, 'backup');
});

test('the branch office example is tried class by class, by a user who may not be able to mark', async (t) => {
  const result = await report(t, install(t), 'examples/cbq.yaml', ordinaryUser);
  assert.equal(result.up.voice?.classes[0]?.name, 'voice');
  assertNear(classIn(result, 'upload').measuredRate, 20e6, 0.15, 'upload');
  for (const name of ['staff', 'web', 'guests', 'guests-down']) {
    const { rate, ceiling, measuredRate } = classIn(result, name);
    assert.ok(measuredRate > 0.7 * rate && measuredRate < 1.15 * ceiling, `${name}: ${measuredRate}`);
  }
  assert.ok(classIn(result, 'no-telnet').droppedPackets > 0);
});

test('a policy with its own interfaces, protocols and families gets traffic in every class', async (t) => {
  const home = install(t);
  const bounded = (name: string, parent: string, match: object) => ({
    name,
    parent,
    rate: '1mbit',
    bounded: true,
    match,
  });
  const up = [
    { name: 'line', parent: 'output', rate: '6mbit' },
    bounded('tunnel', 'line', { protocol: 'gre' }),
    bounded('video', 'line', { dscp: 'af41' }),
    bounded('six', 'line', { dst: '2001:db8:5::/48' }),
  ];
  const down = [{ name: 'home', parent: 'output', rate: '6mbit' }, bounded('Fred & Co.', 'home', { dst: '10.0.0.7' })];
  const cbq = {
    ppp0: { classes: up },
    'br-lan': { classes: down },
    up: { classes: [{ name: 'dmz', parent: 'input', rate: '1mbit' }] },
  };
  writeFileSync(join(home, 'own.json'), JSON.stringify({ version: 1, cbq }));
  const result = await report(t, home, 'own.json');
  for (const name of ['tunnel', 'video', 'six', 'Fred & Co.', 'dmz']) {
    assertNear(classIn(result, name).measuredRate, 1e6, 0.25, name);
  }
});

test('a faulty file is refused before anything is built', async (t) => {
  const home = install(t);
  writeFileSync(
    join(home, 'bad.yaml'),
    'version: 1\ncbq: { wan0: { classes: [{ name: a, parent: output, rat: 1M }] } }\n',
  );
  const { status, stdout, stderr } = await startLab(t, home, ['--config', 'bad.yaml']).done;
  assert.deepEqual([status, stdout], [1, '']);
  assert.match(stderr, /bad\.yaml:2:/);
});

test('a failure in the middle is reported and leaves nothing behind', async (t) => {
  const home = install(t);
  standIn(home, 'iperf3', 'echo "out of order" >&2; exit 1');
  const { status, stderr } = await startLab(t, home, []).done;
  assert.equal(status, 1);
  assert.match(stderr, /iperf3 failed: out of order/);
});

for (const [signal, status, moment] of [
  ['SIGINT', 130, /weir\.cjs run.*iperf3 --client/s],
  ['SIGTERM', 143, /iperf3 --server/],
] as const) {
  test(`${signal} leaves nothing behind`, async (t) => {
    const home = install(t);
    const { pid, done } = startLab(t, home, []);
    await until(() => moment.test(processesOf(home).sort().join('\n')), 'the lab to be busy', 180);
    // As a terminal does, to the whole process group.
    process.kill(-pid, signal);
    assert.equal((await done).status, status);
  });
}

const REFUSALS = {
  'are off': ['unshare', 'echo "unshare: unshare failed: Operation not permitted" >&2; exit 1'],
  'come without capabilities': ['ip', 'echo "RTNETLINK answers: Operation not permitted" >&2; exit 2'],
};

for (const [how, [program, refusal]] of Object.entries(REFUSALS)) {
  test(`where user namespaces ${how}, the lab says so and goes through sudo`, async (t) => {
    const home = install(t);
    standIn(home, program, refusal);
    // Being root in a user namespace is all that the lab needs of sudo.
    standIn(home, 'sudo', 'echo "sudo was called" >&2; PATH=/usr/bin:/bin; exec unshare --map-root-user "$@"');
    const { pid, done } = startLab(t, home, ['--config', 'examples/cbq.yaml'], ordinaryUser);
    await until(() => processesOf(home).some((line) => line.includes('iperf3 --client')), 'traffic to start');
    process.kill(pid, 'SIGTERM');
    const { status, stderr } = await done;
    assert.equal(status, 143);
    assert.match(stderr, /needs network namespaces.*through\s+sudo.*sudo was called.*21\.1 Mbit/s);
  });
}

test('a sudo that grants nothing is tried once', async (t) => {
  const home = install(t);
  standIn(home, 'unshare', REFUSALS['are off'][1]);
  standIn(home, 'sudo', 'shift; exec "$@"');
  const { status, stderr } = await startLab(t, home, [], ordinaryUser).done;
  assert.equal(status, 1);
  assert.match(stderr, /even through sudo/);
});

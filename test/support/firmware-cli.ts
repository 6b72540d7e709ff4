// Weir's command line on a scratch box. It is built apart, since the product cannot be told of another root.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { after, type TestContext } from 'node:test';
import { build, type Plugin } from 'esbuild';
import { EMPTY_CONFIG } from '../../src/config/schema.ts';
import { readBootState, writeBootState } from '../../src/firmware/boot-state.ts';
import { runningSlot, storeOf } from '../../src/firmware/places.ts';
import { publishSlots } from '../../src/firmware/status.ts';
import { prepareStore } from '../../src/firmware/store.ts';
import { until } from '../../src/lab/until.ts';
import { Revisions } from '../../src/service/revisions.ts';
import { put, scratchBox } from './firmware.ts';

const folder = mkdtempSync(join(tmpdir(), 'weir-firmware-cli-'));
after(() => rmSync(folder, { recursive: true }));
const bundle = join(folder, 'weir.cjs');

const belowScratchRoot: Plugin = {
  name: 'below-scratch-root',
  setup: (bundler) =>
    bundler.onLoad({ filter: /system\/box\.ts$/ }, ({ path }) => {
      const [kept, replaced] = readFileSync(path, 'utf8').split('export const thisBox');
      assert.ok(replaced);
      const thisBox = "export const thisBox = () => boxIn(process.env.BOX, process.env.USER === 'root');";
      return { contents: kept + thisBox, loader: 'ts' };
    }),
};

await build({
  entryPoints: ['src/cli/main.ts'],
  outfile: bundle,
  bundle: true,
  platform: 'node',
  external: ['koffi'],
  define: { WEIR_VERSION: '"1"' },
  plugins: [belowScratchRoot],
});

const recorder = (name: string) => `echo ${name} "$@" >>"$BOX/calls"`;
/** Ann is the admin. */
const STAND_INS = {
  'usr/bin/weir': `exec '${process.execPath}' '${bundle}' "$@"`,
  'usr/bin/doas': `[ "$USER $1" = 'ann -n' ] || { echo 'doas: Operation not permitted' >&2; exit 1; }
    shift; DOAS_USER=$USER USER=root exec "$@"`,
  'usr/bin/logger': recorder('logger'),
  'sbin/reboot': recorder('reboot'),
  'sbin/poweroff': recorder('poweroff'),
  'bin/sh': 'PS1="root# " exec /bin/sh',
};

export async function commandedBox(t: TestContext) {
  const box = await scratchBox(t);
  const { root, places } = box;
  for (const [path, script] of Object.entries(STAND_INS)) put(join(root, path), `#!/bin/sh\n${script}\n`, 0o755);
  const program = join(root, 'usr/bin/weir');
  const envOf = (USER: string) => ({ BOX: root, USER, NODE_PATH: resolve('node_modules'), WEIR_STATE_DIR: root });
  const calls = () => (existsSync(join(root, 'calls')) ? readFileSync(join(root, 'calls'), 'utf8') : '');

  /** In the scratch root. Standard output is Latin-1, which keeps a backup's bytes. */
  function weir(words: string | string[], { user = 'root', input = '' as string | Buffer } = {}) {
    const args = typeof words === 'string' ? words.split(' ') : words;
    const { status, stdout, stderr } = spawnSync(program, args, { cwd: root, env: envOf(user), input });
    return { status, stdout: stdout.toString('latin1'), stderr: stderr.toString() };
  }

  function refuses(words: string | string[], reason: RegExp, options?: Parameters<typeof weir>[1]): void {
    const { status, stderr } = weir(words, options);
    assert.match(stderr, reason);
    assert.equal(status, 1);
  }

  /** Does what GRUB and the service's start do. */
  function boot(): void {
    const { slot, try: once } = readBootState(places.disk);
    writeBootState(places.disk, { slot });
    put(places.runningSlot, once ?? slot);
    prepareStore(places, once ?? slot);
    publishSlots(places);
  }

  /** Waits for the command's call of `reboot` or `poweroff`, and boots. Returns the calls so far. */
  async function goesDown(how = 'reboot'): Promise<string> {
    await until(() => calls().includes(`${how} -d 2\n`), how, 20);
    const made = calls();
    rmSync(join(root, 'calls'));
    boot();
    return made;
  }

  const revisions = () => new Revisions(storeOf(places, runningSlot(places)));
  function commit(config = EMPTY_CONFIG): void {
    const number = revisions().nextNumber();
    revisions().stage(number, config, { author: 'ann', source: 'shell', comment: '' }, 0, []).publish();
  }

  boot();
  commit();
  return { ...box, program, envOf, calls, weir, refuses, boot, goesDown, revisions, commit };
}

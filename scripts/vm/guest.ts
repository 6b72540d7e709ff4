// Runs a command in Debian 13's kernel, in QEMU. The two sides talk through files in a shared job folder.
import { spawn } from 'node:child_process';
import { closeSync, copyFileSync, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Refusal } from '../../src/net/refusal.ts';
import { whenEnded } from '../setup/foreground.mjs';
import { withScratchFolder } from '../setup/scratch-folder.ts';
import { installSystemPackages } from '../setup/system-packages.mjs';
import { acceleration, escaped, hostArchitecture } from './architecture.ts';
import { GUEST_NODE } from './host-node.ts';
import { cachedImage } from './image-cache.ts';
import { IMAGE_FILES } from './image.ts';

/** A file that the command may write, and whose text comes back as `report`. */
export const GUEST_REPORT_FILE = '/job/report';

const CHECKOUT = resolve(fileURLToPath(new URL('../..', import.meta.url)));
const DEFAULT_TIMEOUT_SECONDS = 1800;
const MEMORY_MEGABYTES = 2048;
const POLL_MS = 50;
const CONSOLE_LINES_SHOWN = 60;
const KERNEL_OPTIONS = [
  ...['quiet', 'panic=-1', 'mitigations=off', 'cryptomgr.notests'],
  // QEMU reuses translated code only at the same address: without this, tc takes three times as long to start.
  'norandmaps',
  // On a busy host the kernel would otherwise come to distrust its only fast clock.
  'tsc=reliable',
];

export interface GuestOptions {
  readonly timeoutSeconds?: number;
  readonly env?: Readonly<Record<string, string>>;
  /** Return standard output without showing it. */
  readonly quiet?: boolean;
  /** The guest's clock moves a nanosecond for each instruction, whatever else the host is doing. Never with KVM. */
  readonly countedClock?: boolean;
}

export interface GuestResult {
  readonly status: number;
  readonly stdout: string;
  readonly report: string;
}

/**
 * Runs a command as root in the checkout, which is read-only and has the same path as on the host. Installs and makes
 * what the guest needs first. Throws if the guest crashes or runs out of time.
 */
export async function runInGuest(command: readonly string[], options: GuestOptions = {}): Promise<GuestResult> {
  const { timeoutSeconds = DEFAULT_TIMEOUT_SECONDS, env = {}, quiet = false, countedClock = false } = options;
  await installSystemPackages('vm');
  const image = await cachedImage();
  const folders = [CHECKOUT, resolve(CHECKOUT, '../shared')].filter((folder) => existsSync(folder));

  return withScratchFolder(async (job) => {
    writeJob(job, folders, [
      ...Object.entries(env).map(([name, value]) => `${name}=${value}`),
      ...command.map((word) => (word === process.execPath ? GUEST_NODE : word)),
    ]);
    const read = (name: string): string => readFileSync(join(job, name), 'utf8');

    // The death signal ends QEMU even if this process is killed outright.
    const qemu = spawn('setpriv', ['--pdeathsig=KILL', ...qemuCommand(image, job, folders, countedClock)], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const deadline = AbortSignal.timeout(timeoutSeconds * 1000);
    deadline.onabort = () => qemu.kill('SIGKILL');
    const stops = [follow(join(job, 'stderr'), process.stderr)];
    if (!quiet) stops.push(follow(join(job, 'stdout'), process.stdout));
    await whenEnded(qemu).finally(() => stops.forEach((stop) => stop()));

    if (read('status') !== '')
      return { status: Number(read('status')), stdout: read('stdout'), report: read('report') };
    const what = deadline.aborted ? `was stopped after ${timeoutSeconds} s` : 'ended before its command did';
    const lastWords = read('console').trim().split('\n').slice(-CONSOLE_LINES_SHOWN).join('\n');
    throw new Refusal(`the test machine ${what}${lastWords && `. Its console said:\n${lastWords}`}`);
  });
}

function writeJob(job: string, folders: readonly string[], command: readonly string[]): void {
  const terminated = (words: readonly string[]): string => words.map((word) => `${word}\0`).join('');
  writeFileSync(join(job, 'folders'), terminated(folders));
  writeFileSync(join(job, 'command'), terminated(command));
  copyFileSync(fileURLToPath(new URL('run-job.sh', import.meta.url)), join(job, 'run-job.sh'));
  for (const name of ['stdout', 'stderr', 'status', 'report', 'console']) writeFileSync(join(job, name), '');
}

function qemuCommand(image: string, job: string, folders: readonly string[], countedClock: boolean): string[] {
  const { qemu, machine, console } = hostArchitecture();
  const share = (tag: string, path: string, readOnly: 'on' | 'off'): string[] => [
    ...['-fsdev', `local,id=${tag},path=${escaped(path)},security_model=none,multidevs=remap,readonly=${readOnly}`],
    ...['-device', `virtio-9p-pci,fsdev=${tag},mount_tag=${tag}`],
  ];
  return [
    ...[qemu, '-nodefaults', '-no-user-config', '-no-reboot', '-display', 'none', '-nic', 'none'],
    ...['-machine', machine, '-m', `${MEMORY_MEGABYTES}M`],
    ...acceleration(process.arch, !countedClock),
    ...(countedClock ? ['-icount', 'shift=0,sleep=off'] : []),
    ...['-kernel', join(image, IMAGE_FILES.kernel), '-initrd', join(image, IMAGE_FILES.initramfs)],
    ...['-append', [`console=${console}`, ...KERNEL_OPTIONS].join(' ')],
    ...['-chardev', `file,id=console,path=${escaped(join(job, 'console'))}`, '-serial', 'chardev:console'],
    ...['-drive', `file=${escaped(join(image, IMAGE_FILES.root))},format=raw,if=virtio,readonly=on`],
    ...share('job', job, 'off'),
    ...folders.flatMap((folder, index) => share(`folder${index}`, folder, 'on')),
  ];
}

/** Copies a growing file to a stream, until the returned function is called. */
function follow(path: string, stream: NodeJS.WritableStream): () => void {
  const file = openSync(path, 'r');
  const copyNewBytes = (): void => {
    const bytes = readFileSync(file);
    if (bytes.length > 0) stream.write(bytes);
  };
  const timer = setInterval(copyNewBytes, POLL_MS);
  return () => {
    clearInterval(timer);
    copyNewBytes();
    closeSync(file);
  };
}

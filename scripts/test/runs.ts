// One run of node:test, on this machine or in the guest.
import type { SpawnOptions } from 'node:child_process';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { attempt } from '../../src/kernel/program.ts';
import { explain } from '../../src/net/refusal.ts';
import { runInForeground } from '../setup/foreground.mjs';
import { withScratchFolder } from '../setup/scratch-folder.ts';
import { GUEST_REPORT_FILE, runInGuest } from '../vm/guest.ts';
import { withBundles } from './bundles.ts';
import { buildTestImages } from './firmware-images.ts';
import type { RunOptions } from './selection.ts';
import { readTally, type Tally } from './tally.ts';

export type Runner = (files: readonly string[], options: RunOptions) => Promise<Tally>;

export const runInParallel: Runner = (files, options) =>
  runOnHost((report) => nodeTest(files, options, report, availableParallelism()));

/** Files run one at a time, because tests that measure rates need the processors to themselves. */
export const runWithNamespaces: Runner = async (files, options) => {
  const prefix = await privilegePrefix();
  return runOnHost((report) => [...prefix, ...nodeTest(files, options, report, 1)]);
};

/** Each file boots boxes of its own, and each box keeps one processor busy. */
export const runOnFirmware: Runner = async (files, options) => {
  await buildTestImages();
  const prefix = await privilegePrefix();
  return runOnHost((report) => [...prefix, ...nodeTest(files, options, report, availableParallelism())]);
};

/** Runs one file once the images are built. Returns a function that prints what was held back, and gives the tally. */
export async function runQuietlyOnFirmware(file: string, options: RunOptions): Promise<() => Tally> {
  const prefix = await privilegePrefix();
  return withScratchFolder(async (folder) => {
    const path = join(folder, 'output');
    const output = openSync(path, 'w');
    const command = (report: string): string[] => ['nice', ...prefix, ...nodeTest([file], options, report, 1)];
    const tally = await runOnHost(command, { stdio: ['ignore', output, output] }).finally(() => closeSync(output));
    const printed = readFileSync(path);
    return () => {
      process.stdout.write(printed);
      return tally;
    };
  });
}

/** Returns a function that prints what was held back, and gives the tally. */
async function startInFullKernel(files: readonly string[], options: RunOptions, quiet: boolean): Promise<() => Tally> {
  try {
    const how = { env: handedOn(), timeoutSeconds: options.timeout, quiet };
    const { report, status, stdout } = await withBundles(files, (bundles) =>
      runInGuest(nodeTest(bundles, options, GUEST_REPORT_FILE, 1), how),
    );
    return () => {
      if (quiet) process.stdout.write(stdout);
      return readTally(report, status);
    };
  } catch (error) {
    return () => {
      console.error(`error: ${explain(error)}`);
      return { passed: 0, failed: 1, skipped: 0 };
    };
  }
}

export const runInFullKernel: Runner = async (files, options) => (await startInFullKernel(files, options, false))();
export const runQuietlyInFullKernel = (files: readonly string[], options: RunOptions): Promise<() => Tally> =>
  startInFullKernel(files, options, true);

/** The variables that steer tests, which neither sudo nor the guest inherits. */
export function handedOn(): Record<string, string> {
  const entries = Object.entries(process.env).filter(([name]) => name === 'CI' || name.startsWith('WEIR_'));
  return Object.fromEntries(entries.map(([name, value = '']) => [name, value]));
}

function nodeTest(files: readonly string[], options: RunOptions, report: string, concurrency: number): string[] {
  const loading = files.some((file) => file.endsWith('.ts')) ? ['--import', 'tsx'] : ['--enable-source-maps'];
  return [
    ...[process.execPath, ...loading, '--test', `--test-concurrency=${concurrency}`],
    ...['--test-reporter=spec', '--test-reporter-destination=stdout'],
    ...['--test-reporter=./scripts/test/tally-reporter.mjs', `--test-reporter-destination=${report}`],
    ...(options.testNamePattern ?? []).map((pattern) => `--test-name-pattern=${pattern}`),
    ...files,
  ];
}

function runOnHost(commandFor: (report: string) => readonly string[], how: SpawnOptions = {}): Promise<Tally> {
  return withScratchFolder(async (folder) => {
    const report = join(folder, 'report');
    writeFileSync(report, '');
    const [program = '', ...args] = commandFor(report);
    const status = await runInForeground(program, args, how);
    return readTally(readFileSync(report, 'utf8'), status);
  });
}

async function privilegePrefix(): Promise<string[]> {
  if (process.getuid?.() === 0) return [];
  // Ubuntu may grant the namespace and withhold the rights in it, so the probe uses them.
  const probe = await attempt('unshare', ['-Urnm', 'ip', 'link', 'set', 'dev', 'lo', 'up']);
  if (probe.status === 0) return [];
  console.error('User namespaces are off on this machine, so these tests need sudo to make their network namespaces.');
  return ['sudo', 'env', ...Object.entries(handedOn()).map(([name, value]) => `${name}=${value}`)];
}

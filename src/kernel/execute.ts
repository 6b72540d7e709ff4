// The only place that changes the kernel's shaping.
import { closeSync, openSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Loading, Step } from '../compiler/plan.ts';
import { Refusal } from '../net/refusal.ts';
import { memfdCreate, MFD_CLOEXEC } from './libc.ts';
import { lockDescriptor, type Release } from './lock.ts';
import { finished, start, type Finished } from './program.ts';
import { attachFilter } from './tree-programs.ts';

const ARGUMENTS = { ip: ['-batch', '-'], tc: ['-batch', '-'], nft: ['-f', '-'] } as const;
/** In a user namespace nft cannot enlarge its socket buffer, and this much text is safely within it. */
const UNPRIVILEGED_SCRIPT_BYTES = 24 * 1024;
const MAX_QUOTED = 300;

const EARLIER_STEPS = { mostMs: 120_000, pollMs: 20 };

/** Each step inherits this locked file, and so holds the lock until it ends. */
let stepsLock: number | undefined;

/** A step goes on when the service that started it is killed. Waits for such a step, and makes later ones waitable. */
export async function awaitEarlierSteps(lockPath: string): Promise<Release> {
  const fd = openSync(lockPath, 'a', 0o600);
  const deadline = performance.now() + EARLIER_STEPS.mostMs;
  while (!lockDescriptor(fd) && performance.now() < deadline) await sleep(EARLIER_STEPS.pollMs);
  stepsLock = fd;
  return () => {
    stepsLock = undefined;
    closeSync(fd);
  };
}

/** The script is a file in memory. Through a pipe, a crash of the service could cut it short, and half would be run. */
function runWhole(program: Step['program'], script: string, flags: readonly string[] = []): Promise<Finished> {
  const input = memfdCreate('step', MFD_CLOEXEC);
  try {
    writeSync(input, script, 0);
    // A terminal's Ctrl-C is for the service, which lets the commit finish.
    return finished(
      start(program, [...flags, ...ARGUMENTS[program]], {
        detached: true,
        stdio: [input, 'pipe', 'pipe', stepsLock ?? 'ignore'],
      }),
    );
  } finally {
    closeSync(input);
  }
}

function failure(program: string, { stderr }: Finished, commands: readonly string[]): Refusal {
  const lines = stderr.trim().split('\n');
  const at = /^Command failed -:(\d+)/m.exec(stderr)?.[1];
  // tc and ip give the number of the line, and nft quotes it.
  const command = at === undefined ? lines[1] : commands[Number(at) - 1];
  const reason = lines[0]?.replace(/^.*?Error: /, '') || 'no reason given';
  return new Refusal(`${program} refused a step: ${reason}${command ? ` (${command.slice(0, MAX_QUOTED)})` : ''}`);
}

function* portions(commands: readonly string[]): Generator<string[]> {
  let [portion, size]: [string[], number] = [[], 0];
  for (const command of commands) {
    if (size + command.length > UNPRIVILEGED_SCRIPT_BYTES && size > 0) {
      yield portion;
      [portion, size] = [[], 0];
    }
    portion.push(command);
    size += command.length;
  }
  yield portion;
}

/** Runs a step, and returns how many nftables transactions that took. */
export async function execute(step: Step | Loading, whole = true): Promise<number> {
  if (step.program === 'bpf') {
    attachFilter(step);
    return 0;
  }
  const { program, commands } = step;
  const result = await runWhole(program, `${commands.join('\n')}\n`);
  if (result.status === 0) return program === 'nft' ? 1 : 0;
  if (program !== 'nft' || !whole || !result.stderr.includes('Message too long'))
    throw failure(program, result, commands);
  // The commands are in make-before-break order, so they can go in several transactions when one is impossible.
  let transactions = 0;
  for (const portion of portions(commands)) transactions += await execute({ program, commands: portion }, false);
  return transactions;
}

/** Runs each of these commands of ip that can be run, and returns the first failure. */
export async function executeEach(commands: readonly string[]): Promise<Refusal | undefined> {
  const result = await runWhole('ip', `${commands.join('\n')}\n`, ['-force']);
  return result.status === 0 ? undefined : failure('ip', result, commands);
}

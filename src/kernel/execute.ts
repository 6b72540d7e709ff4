// The only place that changes the kernel's shaping.
import type { Step } from '../compiler/plan.ts';
import { Refusal } from '../net/refusal.ts';
import { attempt, type Finished } from './program.ts';

const ARGUMENTS = { ip: ['-batch', '-'], tc: ['-batch', '-'], nft: ['-f', '-'] } as const;
/** In a user namespace nft cannot enlarge its socket buffer, and this much text is safely within it. */
const UNPRIVILEGED_SCRIPT_BYTES = 24 * 1024;
const MAX_QUOTED = 300;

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
export async function execute({ program, commands }: Step, whole = true): Promise<number> {
  const result = await attempt(program, ARGUMENTS[program], `${commands.join('\n')}\n`);
  if (result.status === 0) return program === 'nft' ? 1 : 0;
  if (program !== 'nft' || !whole || !result.stderr.includes('Message too long'))
    throw failure(program, result, commands);
  // The commands are in make-before-break order, so they can go in several transactions when one is impossible.
  let transactions = 0;
  for (const portion of portions(commands)) transactions += await execute({ program, commands: portion }, false);
  return transactions;
}

// Every user's login shell. sshd gives it a session's command after -c.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PLACES } from '../../firmware/places.ts';
import { runInForeground } from '../../kernel/terminal-program.ts';
import { Refusal } from '../../net/refusal.ts';
import { adminRule, DOAS_RULES, notForOperators } from '../../service/protocol.ts';
import { accountName } from '../author.ts';
import { call } from '../client.ts';
import { confine } from '../login/confinement.ts';
import { route } from '../login/route.ts';

const SFTP_SERVER = '/usr/lib/openssh/sftp-server';
const PATIENCE_MS = 5000;
const FIRST_TO_BE_KILLED = '1000';

function isAdminOnRecord(): boolean {
  try {
    const rules = readFileSync(join(PLACES.etc, DOAS_RULES), 'utf8').split('\n');
    return rules.includes(adminRule(accountName()));
  } catch {
    return false;
  }
}

async function isAdmin(): Promise<boolean> {
  if (process.getuid?.() === 0) return true;
  return call({}, 'whoami', null, AbortSignal.timeout(PATIENCE_MS)).then(
    ({ role }) => role === 'admin',
    isAdminOnRecord,
  );
}

/** Returns the arguments that `weir`, whose commands are `known`, is to go on with. None if all is done. */
export async function login(args: readonly string[], known: readonly string[]): Promise<string[] | undefined> {
  const [flag, line = ''] = args;
  if (args.length > 0 && (flag !== '-c' || args.length !== 2)) throw new Refusal('a login takes only -c COMMAND');
  const mayUseFiles = await isAdmin();
  if (line.trim() === SFTP_SERVER) {
    if (!mayUseFiles) throw notForOperators('copy files');
    process.exitCode = (await runInForeground(SFTP_SERVER, [], { stdin: 0, stdout: 1, stderr: 2 })) ?? 1;
    return undefined;
  }
  if (/^scp\s/.test(line)) throw new Refusal("scp's old protocol is not supported", 'use sftp, or scp without -O');
  if (!mayUseFiles) {
    confine();
    // If an operator's huge input uses up the memory, the kernel must not pick the service.
    writeFileSync('/proc/self/oom_score_adj', FIRST_TO_BE_KILLED);
  }
  return route(line, known);
}

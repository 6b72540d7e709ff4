// What the lab needs from the machine: a few programs, and the right to make network namespaces.
import { existsSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { Namespace } from '../kernel/namespace.ts';
import { start } from '../kernel/program.ts';
import { explain, Refusal } from '../net/refusal.ts';

/** Debian's packages, and the programs that the lab takes from each. */
const PACKAGES = {
  iproute2: ['ip', 'tc'],
  nftables: ['nft'],
  iperf3: ['iperf3'],
  'util-linux': ['unshare', 'nsenter', 'setpriv'],
};
const SYSTEM_FOLDERS = ['/usr/local/sbin', '/usr/sbin', '/sbin'];

/** The settings by which distributions turn user namespaces off, and the value that does it. */
const SWITCHES = {
  'kernel.apparmor_restrict_unprivileged_userns': '1',
  'kernel.unprivileged_userns_clone': '0',
  'user.max_user_namespaces': '0',
};
/** A real sudo removes this from the environment; one that grants nothing would otherwise be called for ever. */
const THROUGH_SUDO = 'WEIR_LAB_THROUGH_SUDO';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function isInstalled(program: string): boolean {
  const folders = [...(process.env.PATH ?? '/usr/bin:/bin').split(':'), ...SYSTEM_FOLDERS];
  return folders.some((folder) => existsSync(join(folder, program)));
}

/** Names every missing program at once, with its package. */
export function requirePrograms(installed = isInstalled): void {
  if (process.platform !== 'linux') throw new Refusal('the lab runs only on Linux');
  const missing = Object.entries(PACKAGES)
    .map(([name, programs]) => ({ name, programs: programs.filter((program) => !installed(program)) }))
    .filter(({ programs }) => programs.length > 0);
  if (missing.length === 0) return;
  throw new Refusal(
    `the lab needs programs that are missing: ${missing.flatMap(({ programs }) => programs).join(', ')}`,
    `on Debian and Ubuntu, run: sudo apt-get install ${missing.map(({ name }) => name).join(' ')}`,
  );
}

/** Why the caller cannot have a network of its own, if it cannot. */
async function obstacle(userNamespace: boolean): Promise<string | undefined> {
  let namespace: Namespace | undefined;
  try {
    namespace = await Namespace.create(userNamespace);
    // AppArmor may grant the namespace and then deny every capability in it.
    const { status, stderr } = await namespace.start('ip', ['link', 'set', 'dev', 'lo', 'up']).done;
    return status === 0 ? undefined : stderr.trim();
  } catch (error) {
    return explain(error);
  } finally {
    await namespace?.close();
  }
}

function switchedOffBy(): string | undefined {
  for (const [name, value] of Object.entries(SWITCHES)) {
    const path = `/proc/sys/${name.replace('.', '/')}`;
    if (existsSync(path) && readFileSync(path, 'utf8').trim() === value) return `${name} is ${value}`;
  }
  return undefined;
}

export type Access = { readonly userNamespace: boolean } | { readonly needsSudo: string };

/** Finds by trying how namespaces can be made here, or else why sudo is needed. */
export async function findAccess(): Promise<Access> {
  const isRoot = process.geteuid?.() === 0;
  const asRoot = isRoot ? await obstacle(false) : undefined;
  if (isRoot && asRoot === undefined) return { userNamespace: false };
  const asUser = await obstacle(true);
  if (asUser === undefined) return { userNamespace: true };
  if (isRoot || process.env[THROUGH_SUDO] !== undefined) {
    throw new Refusal(
      `the lab cannot build its network, even ${isRoot ? 'as root' : 'through sudo'} (${asRoot ?? asUser})`,
      'a container must be privileged, or have CAP_SYS_ADMIN and CAP_NET_ADMIN',
    );
  }
  const reason = switchedOffBy() ?? asUser;
  if (isInstalled('sudo')) return { needsSudo: reason };
  throw new Refusal(`user namespaces are off here (${reason}), and there is no sudo`, 'run the lab as root');
}

/** Runs Node with `args` as root on the user's terminal, and returns the exit status. */
export function throughSudo(args: readonly string[]): Promise<number> {
  const env = { ...process.env, [THROUGH_SUDO]: '1' };
  const sudo = start('sudo', ['--', process.execPath, ...args], { stdio: 'inherit', env });
  // This process stays until the lab has cleaned up, so that the prompt does not come back early.
  for (const signal of STOP_SIGNALS) process.on(signal, () => sudo.kill(signal));
  return new Promise((resolve, reject) => {
    sudo.on('error', reject);
    sudo.on('exit', (status, signal) => resolve(status ?? 128 + constants.signals[signal ?? 'SIGTERM']));
  });
}

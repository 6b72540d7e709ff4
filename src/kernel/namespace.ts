// Private network namespaces. Nothing names them on disk: a process holds each one, and ends when its pipe closes.
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { errorCode, Refusal } from '../net/refusal.ts';
import { finished, start, type Finished } from './program.ts';

/** Has the kernel kill a program when its parent dies, however that happens. */
const DIE_WITH_PARENT = ['setpriv', '--pdeathsig', 'KILL', '--'];

/** A program that was started in a namespace. It leads a process group, so a terminal's Ctrl-C does not reach it. */
export interface Running {
  readonly child: ChildProcess;
  readonly done: Promise<Finished>;
}

function hasEnded(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

function launch([program = '', ...args]: readonly string[], env?: NodeJS.ProcessEnv): Running {
  const child = start(program, args, { detached: true, env: { ...process.env, ...env } });
  // A program that fails early stops reading; its exit status tells why.
  child.stdin?.on('error', () => undefined);
  return { child, done: finished(child) };
}

/** Kills a program together with its children, and waits until it is gone. */
export async function kill({ child, done }: Running): Promise<void> {
  try {
    if (child.pid !== undefined && !hasEnded(child)) process.kill(-child.pid, 'SIGKILL');
  } catch (error) {
    if (errorCode(error) !== 'ESRCH') throw error;
  }
  await Promise.allSettled([done]);
}

export class Namespace {
  private readonly programs = new Set<Running>();
  private closed = false;

  private constructor(
    private readonly holder: Running,
    /** The holder's process id, by which `ip` and /proc know the namespace. */
    readonly pid: number,
    private readonly inUserNamespace: boolean,
  ) {}

  /** A new network namespace, if need be in a new user namespace where the caller is root. */
  static create(inUserNamespace: boolean): Promise<Namespace> {
    return Namespace.hold(['unshare', ...(inUserNamespace ? ['--user', '--map-root-user'] : [])], inUserNamespace);
  }

  private static async hold(unshare: readonly string[], inUserNamespace: boolean): Promise<Namespace> {
    const holder = launch([...unshare, '--net', 'cat']);
    const { stdin, stdout, pid } = holder.child;
    // Until cat echoes, the process may still be in the caller's namespace.
    stdin?.write('\n');
    const failure = await Promise.race([holder.done, ...(stdout ? [once(stdout, 'data').then(() => undefined)] : [])]);
    if (failure !== undefined || pid === undefined) {
      throw new Refusal(`cannot make a network namespace: ${failure?.stderr.trim() ?? 'unshare did not start'}`);
    }
    return new Namespace(holder, pid, inUserNamespace);
  }

  /** Another network namespace with the same owner, so that a link can join the two. */
  sibling(): Promise<Namespace> {
    return Namespace.hold([...this.entrance(), 'unshare'], this.inUserNamespace);
  }

  private entrance(): string[] {
    // Once the holder is gone its id could name any process, and so the machine's own network.
    if (this.closed || hasEnded(this.holder.child)) throw new Refusal('the private network is closed');
    const user = this.inUserNamespace ? ['--user', '--preserve-credentials'] : [];
    return ['nsenter', '--target', String(this.pid), ...user, '--net', '--'];
  }

  /** Starts a program that ends with the namespace or with this process, at the latest. */
  start(program: string, args: readonly string[], env?: NodeJS.ProcessEnv): Running {
    const running = launch([...this.entrance(), ...DIE_WITH_PARENT, program, ...args], env);
    const forget = (): boolean => this.programs.delete(running);
    this.programs.add(running);
    running.done.then(forget, forget);
    return running;
  }

  /** Kills everything in the namespace, which takes its interfaces and rules with it. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.programs].map(kill));
    await kill(this.holder);
  }
}

import { join } from 'node:path';
import type { Running } from '../kernel/namespace.ts';
import type { Finished } from '../kernel/program.ts';
import { Refusal } from '../net/refusal.ts';
import type { ClassReport, SystemReport } from '../service/protocol.ts';
import type { Host } from './host.ts';
import type { Sandbox } from './sandbox.ts';
import { until } from './until.ts';

/** The message with which `weir` ended, without the log lines that lead up to it. */
function lastComplaint(log: string): string {
  return (log.split(/^weir: /m).at(-1) ?? log).trim();
}

/** The real `weir` command on a host of a private network, with a state directory of its own. */
export class GatewayService {
  private running: Running | undefined;
  private printed = '';

  constructor(
    private readonly host: Host,
    /** The built weir.cjs. */
    private readonly program: string,
    readonly stateDir: string,
  ) {}

  /** All that the service has printed on either stream, over all its starts. */
  get log(): string {
    return this.printed;
  }

  /** The service's process id, while it runs. */
  get pid(): number | undefined {
    return this.running?.child.pid;
  }

  /** Starts any `weir` command without waiting for it. */
  spawn(args: readonly string[]): Running {
    return this.host.start(process.execPath, [this.program, ...args], { WEIR_STATE_DIR: this.stateDir });
  }

  /** Runs a `weir` command to its end, whatever its exit status. */
  async weir(...args: string[]): Promise<Finished> {
    const { child, done } = this.spawn(args);
    child.stdin?.end();
    return await done;
  }

  /** Runs a `weir` command with --json and parses the result. Throws if it fails. */
  async json(...args: string[]): Promise<unknown> {
    const { status, stdout, stderr } = await this.weir(...args, '--json');
    if (status !== 0) throw new Refusal(`weir ${args.join(' ')} failed: ${stderr.trim()}`);
    return JSON.parse(stdout);
  }

  async classes(): Promise<ClassReport[]> {
    return (await this.json('show', 'classes')) as ClassReport[];
  }

  async system(): Promise<SystemReport> {
    return (await this.json('show', 'system')) as SystemReport;
  }

  /** Starts `weir run` and waits until it is ready. Throws with its complaint if it ends first. */
  async start(...args: string[]): Promise<void> {
    if (this.running) throw new Error('the service is already running');
    const running = (this.running = this.spawn(['run', ...args]));
    const from = this.printed.length;
    for (const stream of [running.child.stdout, running.child.stderr]) {
      stream?.on('data', (text: string) => (this.printed += text));
    }
    const forget = (): void => {
      if (this.running === running) this.running = undefined;
    };
    running.done.then(forget, forget);
    await until(() => {
      const log = this.printed.slice(from);
      if (this.running !== running) throw new Refusal(`the service did not start: ${lastComplaint(log)}`);
      return log.includes('weir: ready\n');
    }, 'the service to be ready');
  }

  /** Signals the service and waits for it to end. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Finished> {
    if (!this.running) throw new Error('the service is not running');
    this.running.child.kill(signal);
    return await this.running.done;
  }
}

/** What the kernel lets the service do in a sandbox, which in a user namespace may be less than it lets root. */
export async function featuresIn(sandbox: Sandbox, program: string): Promise<SystemReport['features']> {
  const service = new GatewayService(await sandbox.host(), program, join(sandbox.directory, 'state'));
  await service.start();
  return (await service.system()).features;
}

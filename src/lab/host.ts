import { readFileSync } from 'node:fs';
import type { Namespace, Running } from '../kernel/namespace.ts';
import type { Finished } from '../kernel/program.ts';
import { Refusal } from '../net/refusal.ts';
import { AgentClient } from './agent-client.ts';

/** Words that `ip -batch` and `tc -batch` read as they stand. */
const PLAIN_WORD = /^[\w.:/-]+$/;

/** One machine of a private network. */
export class Host {
  private client: AgentClient | undefined;

  constructor(
    private readonly namespace: Namespace,
    private readonly agentBundle: string,
  ) {}

  /** A process in the host's namespace, for `ip ... netns PID` and /proc/PID/net. */
  get pid(): number {
    return this.namespace.pid;
  }

  /** The process that holds this host's sockets. It starts on first use. */
  get agent(): AgentClient {
    return (this.client ??= new AgentClient(this.namespace, this.agentBundle));
  }

  /** Starts a program, which ends with the network at the latest. */
  start(program: string, args: readonly string[], env?: NodeJS.ProcessEnv): Running {
    return this.namespace.start(program, args, env);
  }

  /** Runs a program to its end, whatever its exit status. */
  async attempt(program: string, args: readonly string[], input = ''): Promise<Finished> {
    const { child, done } = this.start(program, args);
    child.stdin?.end(input);
    return await done;
  }

  /** Runs a program and returns its output, or throws with what it complained of. */
  async run(program: string, args: readonly string[], input = ''): Promise<string> {
    const { status, stdout, stderr } = await this.attempt(program, args, input);
    if (status === 0) return stdout;
    throw new Refusal(`${[program, ...args].join(' ')} failed: ${stderr.trim() || 'it gave no reason'}`);
  }

  /** Runs commands of ip or tc in order, in one process where their words allow it. */
  async batch(
    program: 'ip' | 'tc',
    commands: readonly (readonly string[])[],
    flags: readonly string[] = [],
  ): Promise<void> {
    if (commands.length === 0) return;
    if (commands.flat().every((word) => PLAIN_WORD.test(word))) {
      await this.run(program, [...flags, '-batch', '-'], commands.map((words) => `${words.join(' ')}\n`).join(''));
    } else {
      for (const words of commands) await this.run(program, [...flags, ...words]);
    }
  }

  /** Gives one value to settings under /proc/sys/net, such as `ipv4/ip_forward`. */
  async set(settings: readonly string[], value: string): Promise<void> {
    await this.run(
      'tee',
      settings.map((setting) => `/proc/sys/net/${setting}`),
      value,
    );
  }

  /** What an interface has received since it was made. */
  received(device: string): { bytes: number; packets: number } {
    const lines = readFileSync(`/proc/${this.pid}/net/dev`, 'utf8').split('\n');
    const line = lines.find((it) => it.trimStart().startsWith(`${device}:`));
    if (line === undefined) throw new Error(`there is no interface ${device}`);
    const [bytes = 0, packets = 0] = line
      .slice(line.indexOf(':') + 1)
      .trim()
      .split(/\s+/)
      .map(Number);
    return { bytes, packets };
  }
}

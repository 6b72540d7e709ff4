import { createInterface } from 'node:readline';
import type { Namespace, Running } from '../kernel/namespace.ts';
import { explain } from '../net/refusal.ts';
import type { Methods, Reply, Request } from './agent.ts';

/** Calls the methods of agent.ts in another namespace. */
export class AgentClient {
  private readonly running: Running;
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private lastId = 0;
  private failure: string | undefined;

  constructor(namespace: Namespace, bundle: string) {
    this.running = namespace.start(process.execPath, ['-e', 'require(process.argv[1]).serve()', bundle]);
    const { child, done } = this.running;
    if (child.stdout) {
      createInterface({ input: child.stdout }).on('line', (line) => {
        // An agent that is killed may leave half a line.
        if (line.endsWith('}')) this.settle(JSON.parse(line) as Reply);
      });
    }
    void done
      .then(({ stderr }) => stderr.trim(), explain)
      .then((reason) => {
        this.failure = `the traffic agent ended${reason && `: ${reason}`}`;
        for (const id of this.waiting.keys()) this.settle({ id, error: this.failure });
      });
  }

  private settle(reply: Reply): void {
    this.waiting.get(reply.id)?.(reply);
    this.waiting.delete(reply.id);
  }

  async call<M extends keyof Methods>(
    method: M,
    ...args: Parameters<Methods[M]>
  ): Promise<Awaited<ReturnType<Methods[M]>>> {
    if (this.failure !== undefined) throw new Error(this.failure);
    const request: Request = { id: ++this.lastId, method, args };
    const { result, error } = await new Promise<Reply>((resolve) => {
      this.waiting.set(request.id, resolve);
      this.running.child.stdin?.write(`${JSON.stringify(request)}\n`);
    });
    if (error !== undefined) throw new Error(error);
    return result as Awaited<ReturnType<Methods[M]>>;
  }
}

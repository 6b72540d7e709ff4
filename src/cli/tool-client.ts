// Makes a request whose output arrives bit by bit: a tool's, or a long report's.
import { connect, type Socket } from 'node:net';
import { Refusal } from '../net/refusal.ts';
import { socketPath, type Calls, type Output, type Request, type Response } from '../service/protocol.ts';
import { stateDirOf, stopped, unreachable, type CommonOptions } from './client.ts';

export interface RunningCall<Result> {
  /** Rejects with what the service refuses with, or what taking the output throws. */
  readonly done: Promise<Result>;
  /** Asks a tool to end as it would at Ctrl-C. Its last words still arrive. */
  readonly interrupt: () => void;
  readonly abandon: () => void;
}

async function* linesFrom(socket: Socket, stateDir: string): AsyncGenerator<string> {
  let rest = '';
  try {
    for await (const text of socket.setEncoding('utf8') as AsyncIterable<string>) {
      const lines = (rest + text).split('\n');
      rest = lines.pop() ?? '';
      yield* lines;
    }
  } catch (error) {
    throw unreachable(error, stateDir);
  }
}

/** The service sends no faster than `take` returns. */
export function startCall<Name extends keyof Calls>(
  options: CommonOptions,
  call: Name,
  argument: Calls[Name][0],
  take: (output: Output) => Promise<void>,
): RunningCall<Calls[Name][1]> {
  const stateDir = stateDirOf(options);
  const socket = connect(socketPath(stateDir));
  socket.write(`${JSON.stringify({ call, argument } satisfies Request)}\n`);
  const receive = async (): Promise<Calls[Name][1]> => {
    for await (const line of linesFrom(socket, stateDir)) {
      const message = JSON.parse(line) as Response | { readonly output: Output };
      if ('error' in message) throw new Refusal(message.error);
      if ('result' in message) return message.result as Calls[Name][1];
      await take(message.output);
    }
    throw stopped();
  };
  return {
    done: receive(),
    interrupt: () => {
      if (socket.writable) socket.write('\n');
    },
    abandon: () => void socket.destroy(),
  };
}

import { rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { explain, isRefusal, Refusal } from '../net/refusal.ts';
import { LIMITS } from '../policy/limits.ts';
import type { Log } from './log.ts';
import { socketPath, type Caller, type Handlers, type Request, type Response } from './protocol.ts';

/** Room for the largest file in Base64. */
const MAX_REQUEST_CHARACTERS = LIMITS.fileBytes * 1.5;
const MAX_CLIENTS = 128;
const SILENCE_MS = 30_000;
const OWNER_ONLY_UMASK = 0o177;

/** `rest` is what has come after the request. */
function callerOn(client: Socket, rest: string): Caller {
  const interruption = new AbortController();
  for (const event of ['data', 'end', 'close']) client.on(event, () => interruption.abort());
  if (rest !== '') interruption.abort();
  return {
    send: (output) => new Promise((resolve) => client.write(`${JSON.stringify({ output })}\n`, () => resolve())),
    interrupted: interruption.signal,
    dismiss: () => client.destroy(),
  };
}

async function answer(line: string, caller: Caller, handlers: Handlers, log: Log): Promise<Response> {
  try {
    const { call, argument } = JSON.parse(line) as Request;
    if (!Object.hasOwn(handlers, call)) throw new Refusal('the service does not know this request', 'restart it');
    return { result: await handlers[call](argument as never, caller) };
  } catch (error) {
    if (!isRefusal(error))
      log.error(`a request failed: ${error instanceof Error ? String(error.stack) : explain(error)}`);
    return { error: explain(error) };
  }
}

function serve(client: Socket, handlers: Handlers, log: Log): void {
  let received = '';
  client.setEncoding('utf8').setTimeout(SILENCE_MS, () => client.destroy());
  // A client that leaves early costs only its own answer.
  client.on('error', () => undefined);
  client.on('data', function collect(text: string) {
    received += text;
    if (received.length > MAX_REQUEST_CHARACTERS) client.destroy();
    if (!text.includes('\n')) return;
    client.off('data', collect).setTimeout(0);
    const end = received.indexOf('\n');
    const caller = callerOn(client, received.slice(end + 1));
    void answer(received.slice(0, end), caller, handlers, log).then((response) =>
      client.end(`${JSON.stringify(response)}\n`),
    );
  });
}

/** Listens until the returned function is called. The caller holds the lock, so a socket that is there is stale. */
export async function listen(stateDir: string, handlers: Handlers, log: Log): Promise<() => void> {
  const path = socketPath(stateDir);
  rmSync(path, { force: true });
  const server = createServer({ allowHalfOpen: true }, (client) => serve(client, handlers, log));
  server.maxConnections = MAX_CLIENTS;
  await new Promise<void>((resolve, reject) => {
    // The socket is made within `listen`, so it is never open to others, even for a moment.
    const umask = process.umask(OWNER_ONLY_UMASK);
    server.once('error', reject).listen(path, resolve);
    process.umask(umask);
  });
  return () => server.close();
}

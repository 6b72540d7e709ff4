import { rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { isGroup } from '../config/shape.ts';
import { peerUid } from '../kernel/users.ts';
import { explain, isRefusal, Refusal } from '../net/refusal.ts';
import { LIMITS } from '../policy/limits.ts';
import type { Accounts } from './accounts/accounts.ts';
import { identify, Seats, share } from './admission.ts';
import type { Log } from './log.ts';
import { permit } from './permissions.ts';
import {
  notForOperators,
  socketPath,
  type Caller,
  type Calls,
  type Client,
  type Handlers,
  type Response,
} from './protocol.ts';

/** An admin has room for the largest file in Base64. */
const MAX_REQUEST_CHARACTERS = { admin: LIMITS.fileBytes * 1.5, operator: 64 * 1024 };
const SILENCE_MS = 30_000;
/** A client that is cut off while it writes never reads why. */
const REFUSAL_MS = 2000;
const OWNER_ONLY_UMASK = 0o177;

/** Whose accounts decide who may connect. */
export interface Host {
  readonly accounts: Accounts;
  onAccounts: (() => void) | undefined;
}

/** `rest` is what has come after the request. */
function callerOn(socket: Socket, rest: string): Omit<Caller, 'client'> {
  const interruption = new AbortController();
  for (const event of ['data', 'end', 'close']) socket.on(event, () => interruption.abort());
  if (rest !== '') interruption.abort();
  return {
    send: (output) => new Promise((resolve) => socket.write(`${JSON.stringify({ output })}\n`, () => resolve())),
    interrupted: interruption.signal,
    dismiss: () => socket.destroy(),
  };
}

function readRequest(line: string, handlers: Handlers): { call: keyof Calls; argument: unknown } {
  let request: unknown;
  try {
    request = JSON.parse(line);
  } catch {
    // The parser's message would quote the line, which may hold a secret.
    throw new Refusal('the request is not JSON');
  }
  if (isGroup(request) && typeof request.call === 'string' && Object.hasOwn(handlers, request.call)) {
    return { call: request.call as keyof Calls, argument: request.argument ?? null };
  }
  throw new Refusal('the service does not know this request', 'restart it');
}

/** Gives the first line and the way to answer it, or nothing if the client leaves first. */
function receive(socket: Socket, { role }: Client): Promise<[string, Omit<Caller, 'client'>] | undefined> {
  return new Promise((resolve, reject) => {
    let received = '';
    const leave = (): void => resolve(undefined);
    socket.on('end', leave).on('close', leave);
    socket.setEncoding('utf8').on('data', function collect(text: string) {
      received += text;
      const isTooLong = received.length > MAX_REQUEST_CHARACTERS[role];
      if (!isTooLong && !text.includes('\n')) return;
      socket.off('data', collect);
      const end = received.indexOf('\n');
      if (!isTooLong) resolve([received.slice(0, end), callerOn(socket, received.slice(end + 1))]);
      else if (role === 'admin') reject(new Refusal('the request is too large'));
      else reject(notForOperators('change the configuration, or send so large a request'));
      received = '';
    });
  });
}

class Reception {
  private readonly seats = new Seats();

  constructor(
    private readonly handlers: Handlers,
    private readonly accounts: Accounts,
    private readonly log: Log,
  ) {}

  async serve(socket: Socket): Promise<void> {
    // A client that leaves early costs only its own answer.
    socket.on('error', () => undefined).setTimeout(SILENCE_MS, () => socket.destroy());
    const closed = new Promise((resolve) => socket.on('close', resolve));
    let leave: (() => void) | undefined;
    let response: Response | undefined;
    try {
      const uid = peerUid(socket);
      const client = identify(uid, this.accounts);
      leave = this.seats.take(client);
      if (!leave) throw new Refusal('the service has too many of your requests at once', 'try again');
      response = await this.answer(socket, client, uid);
    } catch (error) {
      if (!isRefusal(error))
        this.log.error(`a request failed: ${error instanceof Error ? String(error.stack) : explain(error)}`);
      response = { error: explain(error) };
    }
    const cutOff = leave ? undefined : setTimeout(() => socket.destroy(), REFUSAL_MS);
    leave ??= this.seats.take();
    if (leave && response)
      socket
        .setTimeout(SILENCE_MS)
        .resume()
        .end(`${JSON.stringify(response)}\n`);
    else socket.destroy();
    // The seat outlasts both the work and the connection, so hanging up does not make room for more work.
    await closed;
    clearTimeout(cutOff);
    leave?.();
  }

  private async answer(socket: Socket, admitted: Client, uid: number): Promise<Response | undefined> {
    const [line, caller] = (await receive(socket, admitted)) ?? [];
    if (line === undefined || caller === undefined) return undefined;
    socket.setTimeout(0);
    // The role may have changed since the client connected.
    const client = identify(uid, this.accounts);
    const { call, argument } = readRequest(line, this.handlers);
    return { result: await this.handlers[call](permit(client, call, argument) as never, { ...caller, client }) };
  }
}

/** Listens until the returned function is called. The caller holds the lock, so a socket that is there is stale. */
export async function listen(stateDir: string, handlers: Handlers, log: Log, host: Host): Promise<() => void> {
  const path = socketPath(stateDir);
  rmSync(path, { force: true });
  const reception = new Reception(handlers, host.accounts, log);
  const server = createServer({ allowHalfOpen: true }, (socket) => void reception.serve(socket));
  await new Promise<void>((resolve, reject) => {
    // The socket is made within `listen`, so it is never open to others, even for a moment.
    const umask = process.umask(OWNER_ONLY_UMASK);
    server.once('error', reject).listen(path, resolve);
    process.umask(umask);
  });
  host.onAccounts = () => {
    try {
      share(stateDir, host.accounts.areShared);
    } catch (error) {
      log.error(`cannot set who may reach the socket: ${explain(error)}`);
    }
  };
  host.onAccounts();
  return () => {
    host.onAccounts = undefined;
    server.close();
  };
}

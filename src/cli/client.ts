import { connect } from 'node:net';
import { isFirmware } from '../firmware/places.ts';
import { errorCode, Refusal } from '../net/refusal.ts';
import { DEFAULT_STATE_DIR, socketPath, type Calls, type Request, type Response } from '../service/protocol.ts';

export interface CommonOptions {
  readonly stateDir?: string;
  readonly json?: boolean;
}

export function stateDirOf({ stateDir }: CommonOptions): string {
  return stateDir ?? (process.env.WEIR_STATE_DIR || DEFAULT_STATE_DIR);
}

export class NoService extends Refusal {}

export function unreachable(error: unknown, stateDir: string): unknown {
  const code = errorCode(error);
  const isAbsent = code === 'ENOENT' || code === 'ECONNREFUSED' || code === 'ENOTDIR';
  // The firmware's socket is closed to users only until the service is ready.
  if ((isAbsent || code === 'EACCES') && isFirmware()) {
    return new NoService('the service is not running', 'wait for it to start; the "system" commands work without it');
  }
  if (isAbsent) {
    return new NoService(`no service is running on ${stateDir}`, 'start one with "weir run", or name its --state-dir');
  }
  if (code === 'EACCES') return new Refusal(`only the owner of ${stateDir} may reach the service`, 'use sudo');
  return code === 'ECONNRESET' || code === 'EPIPE' ? stopped() : error;
}

export const stopped = (): Refusal => new Refusal('the service stopped before it answered');

/** Asks the service, and throws what it refuses with. */
export async function call<Name extends keyof Calls>(
  options: CommonOptions,
  name: Name,
  argument: Calls[Name][0],
  signal?: AbortSignal,
): Promise<Calls[Name][1]> {
  const stateDir = stateDirOf(options);
  const request: Request = { call: name, argument };
  const answer = await new Promise<string>((resolve, reject) => {
    let received = '';
    connect({ path: socketPath(stateDir), signal })
      .setEncoding('utf8')
      .on('data', (text: string) => (received += text))
      .on('end', () => resolve(received))
      .on('error', reject)
      .write(`${JSON.stringify(request)}\n`);
  }).catch((error: unknown) => {
    throw unreachable(error, stateDir);
  });
  if (!answer.endsWith('\n')) throw stopped();
  const response = JSON.parse(answer) as Response;
  if ('error' in response) throw new Refusal(response.error);
  return response.result as Calls[Name][1];
}

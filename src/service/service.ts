// Starts and stops the service.
import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { probeOnce } from '../firmware/known-features.ts';
import { isFirmware, PLACES } from '../firmware/places.ts';
import { awaitEarlierSteps } from '../kernel/execute.ts';
import { lockFile, lockNetwork, type Release } from '../kernel/lock.ts';
import { probe } from '../kernel/probe.ts';
import { errorCode, explain, isRefusal, Refusal } from '../net/refusal.ts';
import { VERSION } from '../net/version.ts';
import { listen } from './control-socket.ts';
import { Gateway, type First } from './gateway.ts';
import { handlers } from './handlers.ts';
import { createLog, type Log } from './log.ts';
import { hearLogins } from './login-log.ts';
import { Tools } from './tools.ts';

export interface ServiceOptions {
  readonly stateDir: string;
  /** Where the revisions go, if not in the state directory. */
  readonly storeDir?: string;
  /** A configuration to commit, in place of the stored one. */
  readonly first?: First | undefined;
}

function lockStateDir(stateDir: string): Release {
  try {
    mkdirSync(stateDir, { recursive: true, mode: 0o700 });
    const release = lockFile(join(stateDir, 'lock'));
    if (release) return release;
    throw new Refusal(`another Weir service is running on ${stateDir}`, 'stop it, or use "weir apply"');
  } catch (error) {
    if (isRefusal(error)) throw error;
    const fix = errorCode(error) === 'EACCES' ? 'run as root, or choose another with --state-dir' : undefined;
    throw new Refusal(`cannot use the state directory ${stateDir}: ${explain(error)}`, fix);
  }
}

export interface Service {
  readonly gateway: Gateway;
  readonly log: Log;
  /** Leaves the shaping in force. */
  readonly stop: () => Promise<void>;
}

/** Returns once the kernel is set and the socket is up. */
export async function startService(options: ServiceOptions): Promise<Service> {
  const stateDir = resolve(options.stateDir);
  const log = createLog();
  const undo: (() => unknown)[] = [lockStateDir(stateDir)];
  const stop = async (): Promise<void> => {
    for (const step of undo.splice(0).reverse()) await step();
  };
  try {
    const network = await lockNetwork();
    if (!network) throw new Refusal('another Weir service is shaping this network, from another state directory');
    undo.push(network);
    undo.push(await awaitEarlierSteps(join(stateDir, 'steps.lock')));
    if (isFirmware()) undo.push(await hearLogins(PLACES.syslog, log));
    const features = await (isFirmware() ? probeOnce(PLACES, probe) : probe());
    const gateway = new Gateway({ stateDir, storeDir: options.storeDir ?? stateDir }, features, log);
    undo.push(() => gateway.close());
    await gateway.start(options.first);
    const tools = new Tools();
    undo.push(() => tools.close());
    undo.push(await listen(stateDir, handlers(gateway, stateDir, log, tools), log, gateway));
    log.info(`Weir ${VERSION} is running revision ${gateway.running.revision}`);
    undo.unshift(() => log.info('stopped; the shaping stays in force'));
    return { gateway, log, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

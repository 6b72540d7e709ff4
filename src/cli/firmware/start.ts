// The service as the firmware runs it.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { growData } from '../../firmware/data-partition.ts';
import { passTrial } from '../../firmware/health.ts';
import { PLACES, runningSlot } from '../../firmware/places.ts';
import { awaitPorts, namePorts } from '../../firmware/ports.ts';
import { publishSlots, surveySlots } from '../../firmware/status.ts';
import { prepareStore } from '../../firmware/store.ts';
import { explain } from '../../net/refusal.ts';
import type { Log } from '../../service/log.ts';
import type { Service } from '../../service/service.ts';
import { stateDirOf, type CommonOptions } from '../client.ts';
import { serve } from '../serve.ts';
import { commitFactory, takeFileFromFat } from './provision.ts';

const HEARTBEAT_MS = 10_000;

const touch = (path: string): void => writeFileSync(path, '');

/** None of these jobs is worth the service. */
async function attempt(log: Log, what: string, job: () => unknown): Promise<void> {
  try {
    await job();
  } catch (error) {
    log.error(`cannot ${what}: ${explain(error)}`);
  }
}

function reportPast(log: Log): void {
  if (existsSync(PLACES.dataLost)) log.error('the data partition cannot be mounted, so nothing is kept');
  const { fellBack, other } = surveySlots(PLACES);
  if (fellBack) log.warning(`slot ${other.slot} was tried, and did not come up healthy`);
  if (!existsSync(PLACES.lastWords)) return;
  log.warning('the service was restarted');
  for (const line of readFileSync(PLACES.lastWords, 'utf8').match(/.+/g) ?? []) log.info(`before that: ${line}`);
  rmSync(PLACES.lastWords);
}

async function keepSlot({ gateway, log }: Service): Promise<void> {
  if (!(await passTrial(PLACES, () => gateway.troubles.length === 0))) return;
  publishSlots(PLACES);
  log.info(`slot ${runningSlot(PLACES)} is healthy, and boots from now on`);
}

async function finishStart(service: Service): Promise<void> {
  const { gateway, log } = service;
  await attempt(log, 'read the slots', () => reportPast(log));
  if (!existsSync(PLACES.ready)) {
    if (gateway.revisions.numbers().length === 0) {
      await attempt(log, 'set up the ports', async () => commitFactory(service, await namePorts()));
    }
    await attempt(log, 'use the FAT partition', () => takeFileFromFat(service));
    touch(PLACES.ready);
  }
  void attempt(log, 'keep this slot', () => keepSlot(service));
  if (!existsSync(PLACES.dataLost)) void attempt(log, 'grow the data partition', growData);
}

export function start(options: CommonOptions): Promise<void> {
  setInterval(() => touch(PLACES.heartbeat), HEARTBEAT_MS).unref();
  let namingFailure: Error | undefined;
  return serve(
    async () => {
      publishSlots(PLACES);
      const storeDir = prepareStore(PLACES, runningSlot(PLACES));
      touch(PLACES.started);
      await awaitPorts();
      await namePorts().catch((error: unknown) => (namingFailure = new Error(explain(error))));
      return { stateDir: stateDirOf(options), storeDir };
    },
    (service) => {
      if (namingFailure) service.log.error(`cannot name the ports: ${namingFailure.message}`);
      return finishStart(service);
    },
  );
}

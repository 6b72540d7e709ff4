import { setTimeout as sleep } from 'node:timers/promises';
import { classesText, type Figure } from '../figure.ts';
import { NO_POLICY, withGateway } from '../network.ts';
import { perHostYaml } from '../per-host.ts';
import { procBytes } from '../proc-memory.ts';

export const summary = "the service's resident memory, beside an idle Node";

const COUNT = 10_000;
/** A commit ends with a check of the kernel, a second later. */
const SETTLE_MS = 2000;
const READINGS = 10;
const CHANGES = 3;

function megabytes(pid: number | undefined, key: 'VmRSS' | 'VmHWM'): number {
  if (pid === undefined) throw new Error('the process has ended');
  return procBytes(`/proc/${pid}/status`, key) / 1e6;
}

export function measure(): Promise<Figure[]> {
  return withGateway({ config: NO_POLICY }, async (gw) => {
    const idleNode = gw.gateway.start(process.execPath, ['-e', 'process.stdin.resume()']);
    await sleep(SETTLE_MS);
    const [idle, peer] = [megabytes(gw.service.pid, 'VmRSS'), megabytes(idleNode.child.pid, 'VmRSS')];
    await gw.apply(perHostYaml({ count: COUNT }));
    await sleep(SETTLE_MS);
    for (let reading = 0; reading < READINGS; reading++) await gw.classes();
    // A change holds two policies at once.
    for (let added = 1; added <= CHANGES; added++) await gw.apply(perHostYaml({ count: COUNT + added }));
    await sleep(SETTLE_MS);
    const peak = megabytes(gw.service.pid, 'VmHWM');
    return [
      { name: 'service memory, idle', unit: 'MB', weir: idle, peer, target: { of: 'value', atMost: 80 } },
      {
        name: `service memory, ${classesText(COUNT)}, peak`,
        unit: 'MB',
        weir: peak,
        target: { of: 'value', atMost: 200 },
      },
    ];
  });
}

import { EMPTY_PLAN } from '../compiler/plan.ts';
import { transition } from '../compiler/transition.ts';
import { execute } from '../kernel/execute.ts';
import { lockNetwork } from '../kernel/lock.ts';
import { survey } from '../kernel/survey.ts';
import { removeResetTable } from '../kernel/tcp-reset.ts';
import { errorCode, Refusal } from '../net/refusal.ts';
import { NO_ROUTER } from '../pipeline/router.ts';
import { createLog } from './log.ts';
import { Network } from './network.ts';
import { stopLeftovers } from './programs/programs.ts';

/** Removes Weir's objects from the kernel when no service runs. Returns whether there were any. */
export async function clearWithoutService(stateDir: string): Promise<boolean> {
  const release = await lockNetwork();
  if (!release) throw new Refusal('a Weir service is shaping this network', 'name its directory with --state-dir');
  try {
    const hadPrograms = await stopLeftovers(stateDir);
    // The firewall goes last.
    const network = new Network(stateDir, createLog());
    const plan = await network.plan(NO_ROUTER);
    await network.open(NO_ROUTER, await network.build(NO_ROUTER, plan));
    const { make, retire } = transition(survey().state, EMPTY_PLAN);
    for (const step of [...make, ...retire]) await execute(step);
    const changes = [make, retire, plan.structure, plan.joining, plan.addressing, plan.settings];
    return (await removeResetTable()) || hadPrograms || changes.some(({ length }) => length > 0);
  } catch (error) {
    throw errorCode(error) === 'EPERM'
      ? new Refusal("Weir may not change this machine's network", 'run it as root')
      : error;
  } finally {
    release();
  }
}

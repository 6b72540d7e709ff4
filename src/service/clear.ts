import { EMPTY_PLAN } from '../compiler/plan.ts';
import { transition } from '../compiler/transition.ts';
import { execute } from '../kernel/execute.ts';
import { lockNetwork } from '../kernel/lock.ts';
import { survey } from '../kernel/survey.ts';
import { errorCode, Refusal } from '../net/refusal.ts';

/** Removes Weir's objects from the kernel when no service runs. Returns whether there were any. */
export async function clearWithoutService(): Promise<boolean> {
  const release = await lockNetwork();
  if (!release) throw new Refusal('a Weir service is shaping this network', 'name its directory with --state-dir');
  try {
    const { make, retire } = transition(survey().state, EMPTY_PLAN);
    for (const step of [...make, ...retire]) await execute(step);
    return make.length + retire.length > 0;
  } catch (error) {
    throw errorCode(error) === 'EPERM'
      ? new Refusal("Weir may not change this machine's network", 'run it as root')
      : error;
  } finally {
    release();
  }
}

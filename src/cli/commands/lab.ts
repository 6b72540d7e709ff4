import { Refusal } from '../../net/refusal.ts';

export async function lab(options: { config?: string; json?: boolean }): Promise<void> {
  const { bundlePath } = await import('../../lab/agent.ts');
  throw new Refusal(`the lab cannot run ${options.config ?? 'its own policy'} yet (${bundlePath()})`);
}

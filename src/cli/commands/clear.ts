import { clearWithoutService } from '../../service/clear.ts';
import { call, NoService, stateDirOf, type CommonOptions } from '../client.ts';
import { print, printJson } from '../terminal.ts';

export async function clear(options: CommonOptions): Promise<void> {
  // A running service must be the one to do it, or it would repair the loss.
  const result = await call(options, 'clear', null).catch(async (error: unknown) => {
    if (!(error instanceof NoService)) throw error;
    return { removed: await clearWithoutService(stateDirOf(options)) };
  });
  if (options.json) printJson(result);
  else print([result.removed ? 'Removed what Weir had put in the kernel.' : 'The kernel holds nothing from Weir.']);
}

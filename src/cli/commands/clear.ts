import { clearWithoutService } from '../../service/clear.ts';
import { call, NoService, type CommonOptions } from '../client.ts';
import { print, printJson } from '../terminal.ts';

export async function clear(options: CommonOptions): Promise<void> {
  // A running service must be the one to do it, or it would repair the loss.
  const result = await call(options, 'clear', null).catch(async (error: unknown) => {
    if (!(error instanceof NoService)) throw error;
    return { removed: await clearWithoutService() };
  });
  if (options.json) printJson(result);
  else print([result.removed ? "Removed Weir's shaping from the kernel." : 'The kernel holds nothing from Weir.']);
}

import { count } from '../../net/text.ts';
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

export async function clearCounters(
  device: string | undefined,
  name: string | undefined,
  options: CommonOptions,
): Promise<void> {
  const result = await call(options, 'clearCounters', { interface: device, name });
  if (options.json) printJson(result);
  else print([`Cleared the counters of ${count(result.classes, 'class', 'classes')}.`]);
}

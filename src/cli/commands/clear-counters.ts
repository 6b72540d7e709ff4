import { count } from '../../net/text.ts';
import { call, type CommonOptions } from '../client.ts';
import { print, printJson } from '../terminal.ts';

export async function clearCounters(
  device: string | undefined,
  name: string | undefined,
  options: CommonOptions,
): Promise<void> {
  const result = await call(options, 'clearCounters', { interface: device, name });
  if (options.json) printJson(result);
  else print([`Cleared the counters of ${count(result.classes, 'class', 'classes')}.`]);
}

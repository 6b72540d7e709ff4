import { count } from '../../net/text.ts';
import { call } from '../client.ts';
import { commitOptions, reportCommit } from '../committing.ts';
import { printJson, tell } from '../terminal.ts';
import type { CommitFlags } from '../usage/program.ts';

export async function saveAutoClasses(
  device: string,
  name: string,
  options: CommitFlags & { levels?: number },
): Promise<void> {
  const which = { interface: device, name: name.normalize('NFC'), levels: options.levels };
  const result = await call(options, 'saveAutoClasses', { ...which, ...commitOptions('shell', options) });
  if (options.json) printJson(result);
  else tell([`Found ${count(result.classes, 'auto class', 'auto classes')}.`]);
  await reportCommit(result, options);
}

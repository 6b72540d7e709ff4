import { exportSubscribers } from '../../config/subscribers/export.ts';
import { call, type CommonOptions } from '../client.ts';
import { print, tell } from '../terminal.ts';

const BYTE_ORDER_MARK = '\ufeff';

export async function exportClasses(options: CommonOptions): Promise<void> {
  const { config } = await call(options, 'revision', null);
  const { lines, losses } = exportSubscribers(config);
  const text = lines.join('\n');
  // Without the mark, Excel reads UTF-8 as a legacy code page.
  print([/\P{ASCII}/u.test(text) && !process.stdout.isTTY ? BYTE_ORDER_MARK + text : text]);
  if (losses.length === 0) return;
  tell([
    ...losses.map((loss) => `warning: ${loss}`),
    'An import keeps these where the classes exist. To copy a whole policy, use "weir show config".',
  ]);
}

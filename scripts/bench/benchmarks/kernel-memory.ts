import { fileURLToPath } from 'node:url';
import { runInGuest } from '../../vm/guest.ts';
import { classesText, type Figure } from '../figure.ts';
import type { PerHost } from '../per-host.ts';

export const summary = "kernel memory for a class with the default queue, in Debian 13's kernel";

const SCRIPT = fileURLToPath(new URL('../kernel-memory-guest.ts', import.meta.url));
/** Slow bounded classes each have a qdisc that splits merged packets, besides their queue. */
const CASES: readonly PerHost[] = [{ count: 1000 }, { count: 1000, bounded: true }, { count: 4000, bounded: true }];

export async function measure(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const hosts of CASES) {
    const command = [process.execPath, '--import', 'tsx', SCRIPT, JSON.stringify(hosts)];
    const { status, stdout } = await runInGuest(command, { quiet: true });
    if (status !== 0) throw new Error(`the guest's script ended with status ${status}`);
    const bytes = JSON.parse(stdout) as { weir: number; peer: number };
    figures.push({
      name: `kernel memory a class, ${classesText(hosts.count)}${hosts.bounded === true ? ', bounded' : ''}`,
      unit: 'KB',
      weir: bytes.weir / 1000,
      peer: bytes.peer / 1000,
      target: { of: 'value', atMost: 16 },
    });
  }
  return figures;
}

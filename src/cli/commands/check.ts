import { load } from '../../config/load.ts';
import { count, printable } from '../../net/text.ts';
import type { CommonOptions } from '../client.ts';
import { reportDiagnostics } from '../diagnostics.ts';
import { fileLabel, readInput } from '../read-file.ts';
import { print, printJson } from '../terminal.ts';

export async function check(path: string, { json }: CommonOptions): Promise<void> {
  const file = fileLabel(path);
  const { accepted, diagnostics } = load(await readInput(path), file);
  const policies = accepted?.pipeline.policies ?? [];
  const classes = policies.reduce(
    (sum, policy) => sum + policy.classes.filter((it) => policy.language !== 'bwm' || !it.isScheduler).length,
    0,
  );
  const interfaces = new Set(policies.map((policy) => policy.interface)).size;
  if (json) printJson({ valid: accepted !== undefined, classes, interfaces, diagnostics });
  reportDiagnostics(file, diagnostics);
  if (json) return;
  const shaped = `: ${count(classes, 'class', 'classes')} on ${count(interfaces, 'interface')}`;
  print([`${printable(file)} is valid${classes > 0 ? shaped : ', and has no classes'}`]);
}

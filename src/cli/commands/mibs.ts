import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { explain, Refusal } from '../../net/refusal.ts';
import { count, printable, quote } from '../../net/text.ts';
import { MODULES } from '../../snmp/mibs/modules.ts';
import { moduleText } from '../../snmp/smi/module-text.ts';
import { checkMayUseFiles } from '../login/confinement.ts';
import { print, printJson } from '../terminal.ts';

export function exportMibs(folder: string, { json }: { readonly json?: boolean }): void {
  checkMayUseFiles();
  const files = MODULES.map((module) => ({ module: module.name, file: join(folder, `${module.name}.txt`) }));
  try {
    mkdirSync(folder, { recursive: true });
    MODULES.forEach((module, at) => writeFileSync(files[at]?.file ?? '', moduleText(module, MODULES)));
  } catch (error) {
    throw new Refusal(`cannot write to ${quote(folder)}: ${explain(error)}`);
  }
  if (json) printJson(files);
  else print([`Wrote ${count(files.length, 'module')} to ${printable(folder)}.`]);
}

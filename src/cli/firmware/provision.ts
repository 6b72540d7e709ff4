// A box's first configuration: the factory's, and a weir.yaml left on the FAT partition.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { factoryConfig } from '../../config/factory.ts';
import { load } from '../../config/load.ts';
import { withFat } from '../../firmware/fat.ts';
import { explain } from '../../net/refusal.ts';
import type { ApplyResult } from '../../service/protocol.ts';
import type { Service } from '../../service/service.ts';
import { call } from '../client.ts';
import { formatDiagnostic } from '../diagnostics.ts';
import { readInput } from '../read-file.ts';

/** Notepad adds an ending of its own, and Windows hides it. */
const CONFIG_FILE = /^weir\.ya?ml(\.txt)?$/i;
const RESULT_FILE = 'weir-result.txt';

function apply({ gateway }: Service, file: string, source: string, content: Buffer): Promise<ApplyResult> {
  return call(gateway.folders, 'apply', { file, source, author: 'weir', base64: content.toString('base64') });
}

const asFile = (document: unknown): Buffer => Buffer.from(JSON.stringify(document));

export async function commitFactory(service: Service, ports: readonly string[]): Promise<void> {
  const { diagnostics } = await apply(service, 'factory', 'factory', asFile(factoryConfig(ports)));
  for (const diagnostic of diagnostics) service.log.warning(formatDiagnostic(diagnostic));
}

/** A file that names no interfaces would leave the box unreachable, so it changes only the sections that it has. */
async function commitFile(service: Service, file: string, content: Buffer): Promise<ApplyResult> {
  const { accepted, diagnostics } = load(content, file);
  if (accepted === undefined || accepted.config.interfaces !== undefined) return apply(service, file, 'file', content);
  const [running, given] = [service.gateway.running.config, accepted.config];
  const whole = { ...running, ...given, system: { ...running.system, ...given.system } };
  const result = await apply(service, `${file} with the running configuration`, 'file', asFile(whole));
  return result.accepted ? { ...result, diagnostics } : result;
}

async function outcomeOf(service: Service, name: string): Promise<{ taken: boolean; lines: string[] }> {
  try {
    const content = await withFat('ro', (folder) => readInput(join(folder, name)));
    const { accepted, revision, diagnostics, warnings } = await commitFile(service, name, content);
    const verdict = accepted ? `${name} is committed as revision ${revision}` : `${name} is refused`;
    return { taken: accepted, lines: [verdict, ...diagnostics.map(formatDiagnostic), ...warnings] };
  } catch (error) {
    return { taken: false, lines: [`${name} is refused`, explain(error)] };
  }
}

/** A file that is taken is deleted: anyone can read its secrets there, and it would undo every later commit. */
export async function takeFileFromFat(service: Service): Promise<void> {
  const [name] = await withFat('ro', (folder) => readdirSync(folder).filter((it) => CONFIG_FILE.test(it)));
  if (name === undefined) return;
  const { taken, lines } = await outcomeOf(service, name);
  for (const line of lines) service.log[taken ? 'info' : 'error'](line);
  await withFat('rw', (folder) => {
    writeFileSync(join(folder, RESULT_FILE), lines.map((line) => `${line}\r\n`).join(''));
    if (taken) rmSync(join(folder, name));
  });
}

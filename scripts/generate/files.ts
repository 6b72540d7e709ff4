import { format, resolveConfig } from 'prettier';
import { jsonSchema } from '../../src/config/json-schema.ts';
import { objects } from './objects.ts';
import { reference } from './reference.ts';

async function page(path: string, text: string): Promise<[string, string]> {
  return [path, await format(text, { ...(await resolveConfig(path)), parser: 'markdown', proseWrap: 'always' })];
}

/** What each generated file should hold, by its path from the repository's root. */
export async function generatedFiles(): Promise<Map<string, string>> {
  return new Map([
    ['schema/weir.schema.json', `${JSON.stringify(jsonSchema(), null, 2)}\n`],
    await page('docs/reference.md', reference()),
    await page('docs/snmp-objects.md', objects()),
  ]);
}

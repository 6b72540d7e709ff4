import { format, resolveConfig } from 'prettier';
import { jsonSchema } from '../../src/config/json-schema.ts';
import { reference } from './reference.ts';

const REFERENCE = 'docs/reference.md';

/** What each generated file should hold, by its path from the repository's root. */
export async function generatedFiles(): Promise<Map<string, string>> {
  return new Map([
    ['schema/weir.schema.json', `${JSON.stringify(jsonSchema(), null, 2)}\n`],
    [
      REFERENCE,
      await format(reference(), { ...(await resolveConfig(REFERENCE)), parser: 'markdown', proseWrap: 'always' }),
    ],
  ]);
}

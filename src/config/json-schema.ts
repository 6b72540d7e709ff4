import * as z from 'zod';
import { notesOn } from './keys.ts';
import { configSchema } from './schema.ts';
import { kindOf } from '../policy/values.ts';

/** The JSON Schema of the file, for editors. It knows keys and types; `weir check` knows the rest. */
export function jsonSchema(): object {
  const schema = z.toJSONSchema(configSchema, {
    target: 'draft-7',
    io: 'input',
    override: ({ zodSchema, jsonSchema: json }) => {
      Object.assign(json, kindOf(zodSchema)?.json);
      const { description, byDefault } = notesOn(zodSchema);
      if (byDefault !== undefined) json.description = `${description ?? ''}. Default: ${byDefault}`;
      delete json.byDefault;
      delete json.secret;
    },
  });
  return { title: 'Weir configuration', ...schema };
}

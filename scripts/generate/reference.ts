// The configuration reference, as Markdown.
import { allKeys, type Key } from '../../src/config/keys.ts';
import { UNSUPPORTED_KEYS } from '../../src/config/schema.ts';
import { shapeOf, type Schema } from '../../src/config/shape.ts';
import { DSCP, PORT, PROTOCOL } from '../../src/net/header-fields.ts';
import type { NumberKind } from '../../src/net/numbers.ts';
import { grouped } from '../../src/net/text.ts';
import { LINK_LAYERS } from '../../src/policy/framing.ts';
import { code, table } from './markdown.ts';

const pathOf = ({ under, name }: Key): string => [...under, name].join('.');

/** What to write for a key. `path` is the heading that lists the keys inside it. */
function valueOf(schema: Schema, path: string): string {
  const shape = shapeOf(schema);
  const link = (text: string): string => `[${text}](#${path.replaceAll('.', '').toLowerCase()})`;
  switch (shape.is) {
    case 'value':
      return shape.kind.list ? `${shape.kind.hint}, or several` : shape.kind.hint;
    case 'group':
      return link('keys');
    case 'list':
      return `a list of up to ${grouped(shape.most)} ${link('entries')}`;
    case 'map':
      return `${valueOf(shape.entry, `${path}.NAME`)} under ${valueOf(shape.key, path)}`;
    case 'either':
      return `${valueOf(shape.value, path)}, or ${valueOf(shape.group, path)}`;
  }
}

function keyTables(): string[] {
  const holderOf = ({ under }: Key): string => under.join('.');
  return [...new Set(allKeys().map(holderOf))].flatMap((holder) => [
    `### ${holder === '' ? 'Top level' : code(holder)}`,
    table(
      ['key', 'value', 'default', 'meaning'],
      allKeys()
        .filter((key) => holderOf(key) === holder)
        .map((key) => [
          code(key.name),
          valueOf(key.schema, pathOf(key)),
          key.required ? 'required' : (key.byDefault ?? ''),
          key.description ?? '',
        ]),
    ),
  ]);
}

function namesOf({ names }: NumberKind): string {
  return [...names]
    .sort(([, a], [, b]) => a - b)
    .map(([name, number]) => `${code(name)}&nbsp;${number}`)
    .join(', ');
}

export function reference(): string {
  return [
    '<!-- Written by `npm run generate` from the schema in src/config. Do not edit. -->',
    '# Configuration reference',
    'Every key and name that a file may use. [Configuration](configuration.md) explains how they work together. ' +
      '"Several" means a list or a comma-separated string.',
    '## Keys',
    ...keyTables(),
    '## Link layers',
    'Bytes are counted on top of an Ethernet frame without its checksum. `overhead` replaces the first number.',
    table(
      [code('link-layer'), 'bytes added', 'least bytes counted', 'rounded up to ATM cells'],
      Object.entries(LINK_LAYERS).map(([name, it]) => [
        code(name),
        it.overheadBytes,
        it.minimumBytes,
        it.cells ? 'yes' : 'no',
      ]),
    ),
    '## Names',
    'Names work in any letter case. They are built in, so a file means the same on every machine.',
    ...Object.entries({ Protocols: PROTOCOL, Ports: PORT, DSCP }).flatMap(([title, kind]) => [
      `### ${title}`,
      namesOf(kind),
    ]),
    '## Unsupported keys',
    'These belong to the file format, but this release cannot act on them, and refuses them by name.',
    table(
      ['under', 'keys'],
      Object.entries(UNSUPPORTED_KEYS).map(([holder, keys]) => [
        holder === '' ? 'top level' : code(holder),
        keys.map(code).join(', '),
      ]),
    ),
  ].join('\n\n');
}

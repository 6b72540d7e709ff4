// What a module's text says of each object, as libsmi reads it: no prose, only what a manager relies on.
import { attempt } from '../../src/kernel/program.ts';

export const FACT_NAMES = ['name', 'oid', 'type', 'range', 'access', 'index'] as const;
export type Facts = Record<(typeof FACT_NAMES)[number], string>;

const attribute = (element: string, name: string): string =>
  new RegExp(`^[^>]* ${name}="([^"]*)"`).exec(element)?.[1] ?? '';
const all = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, ...it]) => it.join('..'));

class Library {
  private readonly dumps = new Map<string, string>();

  constructor(private readonly folder: string) {}

  async dump(module: string): Promise<string> {
    const command = [`SMIPATH=${this.folder}`, 'smidump', '-c', '/dev/null', '-k', '-f', 'xml', module];
    const text = this.dumps.get(module) ?? (await attempt('env', command)).stdout;
    this.dumps.set(module, text);
    return text;
  }

  /** Follows textual conventions down to the type on the wire. The nearest range counts. */
  async resolve(syntax: string): Promise<Pick<Facts, 'type' | 'range'>> {
    const range = [
      ...all(syntax, /<range min="(\S+)" max="(\S+)"/g),
      ...all(syntax, /<namednumber name="\S+" number="(\S+)"/g),
    ].join();
    const [, module = '', name = ''] = /<(?:type|parent) module="(\S*)" name="(\S+)"/.exec(syntax) ?? [];
    // libsmi takes the Counter of SMIv1 for a plain unsigned number, but on the wire it is a Counter32.
    if (module === 'RFC1155-SMI') return { type: name.replace(/^(Counter|Gauge)$/, '$&32'), range };
    const base = (module === '' || module === 'SNMPv2-SMI') && (name || /basetype="(\w+)"/.exec(syntax)?.[1]);
    // Each pair is one type on the wire.
    if (base) return { type: base.replace('Enumeration', 'Integer32').replace('Unsigned32', 'Gauge32'), range };
    const [definition] = new RegExp(`<typedef name="${name}".*?</typedef>`, 's').exec(await this.dump(module)) ?? [];
    if (definition === undefined) return { type: name, range };
    const below = await this.resolve(definition);
    return { type: below.type, range: range || below.range };
  }
}

/** `folder` holds the module and those that it imports. */
export async function factsOf(folder: string, module: string): Promise<Facts[]> {
  const library = new Library(folder);
  const facts: Facts[] = [];
  let index = '';
  for (const [element, kind] of (await library.dump(module)).matchAll(
    /<(scalar|column|notification) .*?<\/\1>|<row .*?<\/linkage>/gs,
  )) {
    const linked = all(element, /<(?:index|augments|object) module="\S+" name="(\S+)"/g).join();
    if (kind === undefined) {
      index = linked;
      continue;
    }
    const syntax = /<syntax>.*<\/syntax>/s.exec(element)?.[0];
    facts.push({
      name: attribute(element, 'name'),
      oid: attribute(element, 'oid'),
      ...(syntax === undefined ? { type: kind, range: '' } : await library.resolve(syntax)),
      access: /<access>(\w+)/.exec(element)?.[1] ?? '',
      index: kind === 'column' ? index : linked,
    });
  }
  return facts;
}

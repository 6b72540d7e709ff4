import { call, type CommonOptions } from '../client.ts';
import type { Report } from '../main.ts';
import { hasUnicode, print, printJson } from '../terminal.ts';
import { drawClasses } from '../views/classes.ts';
import { drawInterfaces, drawSystem } from '../views/machine.ts';

type Show = (options: CommonOptions) => Promise<{ json: unknown; text: () => string[] }>;

const SHOW: Readonly<Record<Report, Show>> = {
  async classes(options) {
    const report = await call(options, 'classes', null);
    return { json: report.classes, text: () => drawClasses(report, hasUnicode()) };
  },
  async config(options) {
    if (options.json) return { json: await call(options, 'config', null), text: () => [] };
    const text = await call(options, 'configText', null);
    return { json: null, text: () => [text.trimEnd()] };
  },
  async interfaces(options) {
    const json = await call(options, 'interfaces', null);
    return { json, text: () => drawInterfaces(json) };
  },
  async system(options) {
    const json = await call(options, 'system', null);
    return { json, text: () => drawSystem(json) };
  },
};

export async function show(what: Report, options: CommonOptions): Promise<void> {
  const { json, text } = await SHOW[what](options);
  if (options.json) printJson(json);
  else print(text());
}

// Records the facts of published modules, for the tests to hold Weir's own declarations against.
import { writeFileSync } from 'node:fs';
import { FACT_NAMES, factsOf } from './mib-facts.ts';

const [folder = '', ...modules] = process.argv.slice(2);
if (modules.length === 0) throw new Error('give the folder of the modules, and then their names');
for (const module of modules) {
  const facts = await factsOf(folder, module);
  if (facts.length === 0) throw new Error(`smidump finds no object of ${module} in ${folder}`);
  const rows = [FACT_NAMES, ...facts.map((it) => FACT_NAMES.map((name) => it[name] || '-'))];
  writeFileSync(`test/mibs/${module}.tsv`, rows.map((row) => `${row.join('\t')}\n`).join(''));
}

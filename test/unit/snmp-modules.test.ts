// The exported modules, against the facts of the published ones in test/mibs.
import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { after, before, test } from 'node:test';
import { FACT_NAMES, factsOf } from '../../scripts/generate/mib-facts.ts';
import { attempt, run } from '../../src/kernel/program.ts';
import { MODULES } from '../../src/snmp/mibs/modules.ts';
import { MibTree } from '../../src/snmp/smi/tree.ts';
import { WEIR } from '../support/gateway.ts';

const folder = mkdtempSync(join(tmpdir(), 'weir-mibs-'));
before(() => run(process.execPath, [WEIR, 'mibs', 'export', folder]));
after(() => rmSync(folder, { recursive: true }));

const recorded = (module) =>
  readFileSync(`test/mibs/${module}.tsv`, 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => Object.fromEntries(line.split('\t').map((it, at) => [FACT_NAMES[at], it === '-' ? '' : it])));

const spans = (range) =>
  range
    .split(',')
    .map((it) => it.split('..').map(Number))
    .map(([least, most = least]) => [least, most]);
const isWithin = (inner, outer) =>
  spans(inner).every(([least, most]) => spans(outer).some(([from, to]) => from <= least && most <= to));

/** Xedia's module names a few protocols and ports, and says that any number may be used. */
const OPEN_ENUMERATIONS = /^xtm(Class|Connection|ConnectionTime)(Protocol|SrcPort|DestPort)(Start|End)?$/;
/** Linux decides these, or the configuration does in other terms. RFC 2863 lets an agent refuse to write them. */
const ONLY_READ = /^if(LinkUpDownTrapEnable|PromiscuousMode|StackStatus|RcvAddress(Status|Type))$/;
/** Radware's module marks these as writable, though their table shows what runs. */
const RUNNING = /^rsBWMCurrentPolicy/;

test('smilint finds no error in any module, and nothing to warn of in the two that are whole', async () => {
  for (const { name, conformance } of MODULES) {
    const level = conformance ? '4' : '3';
    const { stdout, stderr } = await attempt('env', [
      `SMIPATH=${folder}`,
      'smilint',
      '-c',
      '/dev/null',
      '-l',
      level,
      name,
    ]);
    // Radware put two scalars under a table.
    assert.equal((stdout + stderr).replace(/^.*\/BWM-MIB.*scalar's parent node must be simple node\n/gm, ''), '');
  }
});

test('snmptranslate loads the modules, and finds each object where the agent has it', async () => {
  const { leaves } = new MibTree(MODULES);
  const names = leaves.map(({ module, column }) => `${module.name}::${column.name}`);
  const command = [`SNMP_PERSISTENT_DIR=${folder}/.state`, 'snmptranslate', '-M', folder, '-m', 'ALL', '-On', ...names];
  const { stdout, stderr } = await attempt('env', command);
  assert.equal(stderr.replace(/^Created directory.*\n/gm, ''), '');
  assert.deepEqual(
    stdout.trim().split(/\s+/),
    leaves.map(({ oid }) => `.${oid.join('.')}`),
  );
});

for (const module of readdirSync('test/mibs').map((it) => basename(it, '.tsv'))) {
  test(`every object of ${module} is served as published, or listed as absent`, async () => {
    const served = new Map((await factsOf(folder, module)).map((it) => [it.name, it]));
    const absent = Object.values(MODULES.find(({ name }) => name === module).absent ?? {}).flat();
    const published = recorded(module);
    assert.deepEqual([...served.keys(), ...absent].sort(), published.map(({ name }) => name).sort());
    const page = readFileSync('docs/snmp-objects.md', 'utf8');
    for (const { range, ...facts } of published) {
      assert.ok(page.includes(`\`${facts.name}\``), `the page lacks ${facts.name}`);
      if (absent.includes(facts.name)) continue;
      const { range: own, ...ours } = served.get(facts.name);
      // Xedia's listing has no INDEX clauses, and its earlier revision gives only some.
      if (facts.index === '' && module.startsWith('XEDIA')) ours.index = '';
      assert.deepEqual(
        ours,
        ONLY_READ.test(facts.name) || RUNNING.test(facts.name) ? { ...facts, access: 'readonly' } : facts,
      );
      if (range !== '' && !OPEN_ENUMERATIONS.test(facts.name))
        assert.ok(own && isWithin(own, range), `${facts.name}: ${own} in ${range}`);
    }
  });
}

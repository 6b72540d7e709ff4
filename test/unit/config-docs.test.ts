import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import * as z from 'zod';
import { generatedFiles } from '../../scripts/generate/files.ts';
import { allKeys } from '../../src/config/keys.ts';
import { parseYaml } from '../../src/config/yaml.ts';
import { formatRate, MAX_RATE, MIN_RATE } from '../../src/net/rate.ts';
import { grouped } from '../../src/net/text.ts';
import { MAX_DEPTH } from '../../src/pipeline/model.ts';
import { LIMITS } from '../../src/policy/limits.ts';
import { MAX_SHOWN } from '../../src/policy/problems.ts';
import { accept, onWan, ROOT } from './config-texts.ts';

const MANUAL = readFileSync('docs/configuration.md', 'utf8');
const SCHEDULES = readFileSync('docs/schedules.md', 'utf8');
const ROUTER = ['router', 'firewall', 'snmp', 'diffserv']
  .map((page) => readFileSync(`docs/${page}.md`, 'utf8'))
  .join('');
const SAMPLES = [
  ...[...(MANUAL + SCHEDULES + ROUTER).matchAll(/^```yaml\n(.*?)^```/gms)].map(([, block]) => block),
  ...readdirSync('examples')
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => readFileSync(`examples/${name}`, 'utf8')),
];

test('the generated files are up to date', async () => {
  for (const [path, text] of await generatedFiles()) {
    assert.ok(readFileSync(path, 'utf8') === text, `${path} is stale; run npm run generate`);
  }
});

test('every key is described', () => {
  assert.deepEqual(
    allKeys().filter(({ description }) => !description),
    [],
  );
});

test("the manual's files and the examples load without a warning", () => {
  assert.ok(SAMPLES.length >= 5);
  for (const sample of SAMPLES) assert.deepEqual(accept(sample).warnings, []);
});

test('the JSON Schema takes those files, and refuses wrong keys and values', () => {
  const schema = z.fromJSONSchema(JSON.parse(readFileSync('schema/weir.schema.json', 'utf8')));
  for (const sample of SAMPLES) assert.equal(schema.safeParse(parseYaml(sample)).error, undefined);
  for (const keys of [{ rat: 1 }, { rate: undefined }, { priority: 8 }, { queue: 'sfq' }, { match: { src: {} } }]) {
    assert.ok(!schema.safeParse(JSON.parse(onWan([{ ...ROOT, ...keys }]))).success, Object.keys(keys).join());
  }
});

test('the manual states the limits that are in force', () => {
  const stated = [...MANUAL.split('## Limits')[1].matchAll(/\| (\d[^|]*?) +\|$/gm)].map(([, limit]) => limit);
  const { classesPerInterface, classes, interfaces, networks, matchRanges, nameCharacters, descriptionCharacters } =
    LIMITS;
  assert.deepEqual(stated, [
    `0, or ${formatRate(MIN_RATE)} to ${formatRate(MAX_RATE)}`,
    ...[
      classesPerInterface,
      classes,
      MAX_DEPTH,
      interfaces,
      networks,
      matchRanges,
      LIMITS.domains,
      ...['addressesPerInterface', 'routes', 'forwards', 'firewallRules', 'leases', 'reservations', 'servers'].map(
        (key) => LIMITS[key],
      ),
      LIMITS.users,
    ].map(grouped),
    `${LIMITS.keysPerUser}, of ${grouped(LIMITS.keyCharacters)} characters each`,
    ...[
      LIMITS.snmpEntries,
      LIMITS.oidsPerView,
      LIMITS.historySamples,
      LIMITS.elementsOfAKind,
      LIMITS.droppersPerQueue,
      LIMITS.burstBytes,
    ].map(grouped),
    ...[nameCharacters, descriptionCharacters].map(grouped),
    `${LIMITS.fileBytes / 2 ** 20} MiB`,
    ...[LIMITS.nodes, MAX_SHOWN].map(grouped),
  ]);
});

// `npm run bench`: measures Weir beside hand-written tc and nft.
import { Argument, Command } from 'commander';
import { readdirSync } from 'node:fs';
import { availableParallelism, constants, cpus, loadavg, release } from 'node:os';
import { basename } from 'node:path';
import { table } from '../../src/cli/table.ts';
import { explain } from '../../src/net/refusal.ts';
import { installSystemPackages } from '../setup/system-packages.mjs';
import { figureTable, judge, type Benchmark, type Judged } from './figure.ts';

const FOLDER = new URL('benchmarks/', import.meta.url);

const benchmarks = new Map<string, Benchmark>();
for (const file of readdirSync(FOLDER).filter((name) => name.endsWith('.ts'))) {
  benchmarks.set(basename(file, '.ts'), (await import(new URL(file, FOLDER).href)) as Benchmark);
}

const listing = table(
  [{ title: 'Benchmarks:' }, { title: '' }],
  [...benchmarks].map(([name, { summary }]) => [`  ${name}`, summary]),
);
const command = new Command('npm run bench --')
  .addArgument(new Argument('[benchmark...]', 'all unless given').choices([...benchmarks.keys()]))
  .option('--json', 'print the figures as JSON')
  .addHelpText('after', `\n${listing.join('\n')}\n\nExample:\n  npm run -s bench -- packet-cost --json`)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse();

// Reading these certificates can take longer than the rest of Node's start, and would flatter every ratio to it.
delete process.env.NODE_EXTRA_CA_CERTS;
// Temporary folders are removed on exit, which a signal would skip.
for (const signal of ['SIGINT', 'SIGTERM'] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}
await installSystemPackages('lab');

const figures: Judged[] = [];
const failures: { benchmark: string; error: string }[] = [];
for (const [benchmark, { summary, measure }] of benchmarks) {
  if (command.args.length > 0 && !command.args.includes(benchmark)) continue;
  console.error(`${benchmark}: ${summary}`);
  try {
    figures.push(...(await measure()).map((figure) => judge(benchmark, figure)));
  } catch (error) {
    failures.push({ benchmark, error: explain(error) });
  }
}

const machine = {
  processor: cpus()[0]?.model ?? process.arch,
  cores: availableParallelism(),
  kernel: release(),
  node: process.version,
  load: loadavg()[0] ?? 0,
};
if (command.opts<{ json?: true }>().json) {
  console.log(JSON.stringify({ machine, figures, failures }, undefined, 2));
} else {
  const { processor, cores, kernel, node, load } = machine;
  console.log(['', ...figureTable(figures), ''].join('\n'));
  console.log(`${processor}, ${cores} cores, load ${load.toFixed(1)}; Linux ${kernel}; Node ${node}`);
}
for (const { benchmark, error } of failures) console.error(`error: ${benchmark} could not be measured: ${error}`);
process.exitCode = failures.length > 0 ? 1 : 0;

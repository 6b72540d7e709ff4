// `npm test`: runs each test where it belongs.
import { availableParallelism } from 'node:os';
import { installSystemPackages, type Purpose } from '../setup/system-packages.mjs';
import { startInBackground } from './background.ts';
import { runInFullKernel, runInParallel, runOnFirmware, runWithNamespaces, type Runner } from './runs.ts';
import { selectFiles, suiteOf, SUITES, testCommand, type RunOptions, type Suite } from './selection.ts';
import { conclude, sumTallies, type Tally } from './tally.ts';

const PLACES: Record<Suite, { readonly title: string; readonly needs: Purpose[]; readonly run: Runner }> = {
  unit: { title: 'Unit tests', needs: ['lab', 'tests'], run: runInParallel },
  packets: { title: 'Packet tests, in namespaces', needs: ['lab', 'tests', 'image'], run: runWithNamespaces },
  'full-kernel': { title: "Full-kernel tests, in Debian 13's kernel", needs: ['vm'], run: runInFullKernel },
  firmware: {
    title: 'Firmware tests, on the disk images',
    needs: ['lab', 'tests', 'image', 'box'],
    run: runOnFirmware,
  },
};

const command = testCommand('npm test --').parse();
const selected = selectFiles(command.args, SUITES);
const runs = SUITES.map((suite) => ({
  suite,
  ...PLACES[suite],
  files: selected.filter((file) => suiteOf(file) === suite),
})).filter(({ files }) => files.length > 0);

await installSystemPackages(...runs.flatMap(({ needs }) => needs));
const options = command.opts<RunOptions>();
const hasPackets = runs.some(({ suite }) => suite === 'packets');
const started = hasPackets && availableParallelism() > 1 ? startInBackground(selected, options) : {};

const tallies: Tally[] = [];
for (const { suite, title, run, files } of runs) {
  console.log(`\n${title}\n`);
  tallies.push(await (started[suite]?.() ?? run(files, options)));
}
process.exitCode = conclude(sumTallies(tallies));

// `npm test`: runs each test where it belongs.
import { availableParallelism } from 'node:os';
import { installSystemPackages, type Purpose } from '../setup/system-packages.mjs';
import { buildTestImages } from './firmware-images.ts';
import {
  runInFullKernel,
  runInParallel,
  runOnFirmware,
  runQuietlyInFullKernel,
  runWithNamespaces,
  type Runner,
} from './runs.ts';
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
const has = (suite: Suite): boolean => selected.some((file) => suiteOf(file) === suite);

// Packet tests keep one processor busy at most, so the work for the later suites is done meanwhile.
const isEarly = has('packets') && availableParallelism() > 1;
const inGuest =
  isEarly && has('full-kernel')
    ? runQuietlyInFullKernel(
        selected.filter((it) => suiteOf(it) === 'full-kernel'),
        options,
      )
    : undefined;
// A failure shows when the firmware's suite builds them again.
const images =
  isEarly && has('firmware')
    ? Promise.resolve(inGuest)
        .then(() => buildTestImages(true))
        .catch(() => undefined)
    : undefined;

const tallies: Tally[] = [];
for (const { suite, title, run, files } of runs) {
  console.log(`\n${title}\n`);
  if (suite === 'firmware') await images;
  tallies.push(suite === 'full-kernel' && inGuest ? (await inGuest)() : await run(files, options));
}
process.exitCode = conclude(sumTallies(tallies));

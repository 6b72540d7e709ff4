// `npm start`. It runs before anything is installed, so it and scripts/setup import only Node's own modules.
import { installAndBuild, WEIR } from './setup/checkout.mjs';
import { runInForeground } from './setup/foreground.mjs';
import { installSystemPackages } from './setup/system-packages.mjs';

try {
  await installAndBuild();
  await installSystemPackages('lab');
  // npm moves to the package's folder; paths in the arguments start where the user stood.
  const cwd = process.env.INIT_CWD;
  process.exitCode = await runInForeground(process.execPath, [WEIR, 'lab', ...process.argv.slice(2)], { cwd });
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}

// `node scripts/launch.mjs SCRIPT.ts ARGS...` runs a TypeScript script in a checkout where nothing may be installed yet.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { installAndBuild, ROOT } from './setup/checkout.mjs';

try {
  const script = resolve(process.argv[2]);
  process.argv.splice(1, 2, script);
  process.chdir(ROOT);
  await installAndBuild();
  await import('tsx');
  await import(pathToFileURL(script).href);
} catch (error) {
  const isBug = [TypeError, ReferenceError, RangeError].some((kind) => error instanceof kind);
  console.error(isBug ? error : `error: ${[error.message, error.fix].filter(Boolean).join('; ')}`);
  process.exitCode = 1;
}

// Brings node_modules and dist up to date with the checkout.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runInForeground } from './foreground.mjs';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const WEIR = join(ROOT, 'dist/weir.cjs');

/** Standard output belongs to the command that the user asked for. */
const QUIETLY = { cwd: ROOT, stdio: ['inherit', process.stderr, 'inherit'] };

export async function installAndBuild() {
  if (Number.parseInt(process.versions.node) < 20) {
    throw new Error(`this is Node ${process.versions.node}; install Node 20 or later`);
  }
  if (!matchesLockFile()) {
    console.error('Installing npm packages with npm ci');
    const status = await runInForeground('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], QUIETLY);
    if (status !== 0) throw new Error('npm ci failed');
  }

  const stamp = join(ROOT, 'dist/.sources');
  const sources = fingerprintSources();
  if (existsSync(WEIR) && existsSync(stamp) && readFileSync(stamp, 'utf8') === sources) return;
  if ((await runInForeground(process.execPath, ['scripts/build.mjs'], QUIETLY)) !== 0) {
    throw new Error('the build failed');
  }
  writeFileSync(stamp, sources);
}

function matchesLockFile() {
  const readJson = (...path) => JSON.parse(readFileSync(join(ROOT, ...path), 'utf8'));
  // npm writes this file last, so an install that was cut short lacks it.
  if (!existsSync(join(ROOT, 'node_modules/.package-lock.json'))) return false;
  return Object.entries(readJson('package-lock.json').packages).every(([folder, { version, optional }]) => {
    if (folder === '') return true;
    if (!existsSync(join(ROOT, folder, 'package.json'))) return optional === true;
    return readJson(folder, 'package.json').version === version;
  });
}

function fingerprintSources() {
  const hash = createHash('sha256');
  const add = (path) => {
    const facts = statSync(join(ROOT, path), { throwIfNoEntry: false });
    if (facts?.isDirectory()) for (const name of readdirSync(join(ROOT, path))) add(join(path, name));
    else hash.update(`${path} ${facts?.size} ${facts?.ctimeMs}\n`);
  };
  ['src', 'scripts/build.mjs', 'package.json', 'package-lock.json', 'tsconfig.json'].forEach(add);
  return hash.digest('hex');
}

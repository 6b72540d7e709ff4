// Bundles src/ into dist/, or the folder given. Each `import()` of a source file becomes a bundle of its own, so that a command loads only
// the code it runs. The bundles are CommonJS because Node starts them faster than ES modules.
import { build } from 'esbuild';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const dist = process.argv[2] ?? join(root, 'dist');
const entries = new Map([['weir.cjs', join(root, 'src/cli/main.ts')]]);

const splitAtDynamicImports = {
  name: 'split-at-dynamic-imports',
  setup(bundler) {
    bundler.onResolve({ filter: /\.ts$/ }, ({ kind, path, resolveDir }) => {
      if (kind !== 'dynamic-import') return undefined;
      const source = resolve(resolveDir, path);
      const name = `${basename(dirname(source))}-${basename(source, '.ts')}.cjs`;
      entries.set(name, source);
      return { path: `./${name}`, external: true };
    });
  },
};

// Few configurations have a regular expression, so its large library is a bundle that loads at its first use.
const loadRegexesLate = {
  name: 'load-regexes-late',
  setup(bundler) {
    const getters = ['RE2JS', 'RE2JSException'].map(
      (name) => `get ${name}() { return require('./re2js.cjs').${name}; }`,
    );
    bundler.onResolve({ filter: /^re2js$/ }, ({ path }) => ({ path, namespace: 'late' }));
    bundler.onResolve({ filter: /^\.\/re2js\.cjs$/ }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter: /^/, namespace: 'late' }, () => ({ contents: `module.exports = { ${getters.join()} };` }));
  },
};
entries.set('re2js.cjs', createRequire(import.meta.url).resolve('re2js'));

mkdirSync(dist, { recursive: true });
// The plugin adds entries while this loop runs.
for (const [name, source] of entries) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [source],
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    supported: { 'dynamic-import': false },
    external: ['koffi'],
    define: { WEIR_VERSION: JSON.stringify(version) },
    plugins: [splitAtDynamicImports, loadRegexesLate],
    write: false,
  });
  // A running command never sees half a file.
  const partial = join(dist, `.${name}.${process.pid}`);
  writeFileSync(partial, outputFiles[0].contents, { mode: 0o755 });
  renameSync(partial, join(dist, name));
}

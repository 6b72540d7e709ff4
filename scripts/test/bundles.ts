// Under emulation, loading TypeScript takes longer than most tests do. So the host makes one module of each test file.
import { build, type Plugin } from 'esbuild';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** The guest sees only the checkout, and koffi is found only from there. */
const FOLDER = 'build';
/** For the CommonJS packages in a bundle. */
const REQUIRE = "const require = (await import('node:module')).createRequire(import.meta.url);";

/** Each source file still finds what lies beside it. */
const keepPlaces: Plugin = {
  name: 'keep-places',
  setup(bundler) {
    bundler.onLoad({ filter: /\.(ts|mjs)$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path).href)),
      loader: 'default',
    }));
  },
};

/** The bundles of these test files last as long as `work` does. */
export async function withBundles<T>(files: readonly string[], work: (bundles: string[]) => Promise<T>): Promise<T> {
  mkdirSync(FOLDER, { recursive: true });
  const folder = mkdtempSync(join(FOLDER, 'bundles-'));
  try {
    await build({
      entryPoints: [...files],
      outbase: '.',
      outdir: folder,
      outExtension: { '.js': '.mjs' },
      bundle: true,
      platform: 'node',
      format: 'esm',
      target: 'node20',
      keepNames: true,
      sourcemap: true,
      sourcesContent: false,
      external: ['koffi', 'esbuild'],
      banner: { js: REQUIRE },
      plugins: [keepPlaces],
      logLevel: 'silent',
    });
    return await work(files.map((file) => join(folder, file.replace(/\.ts$/, '.mjs'))));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

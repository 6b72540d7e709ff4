// The images that the firmware's tests boot, built from the checkout as it stands.
import { createHash, generateKeyPairSync } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BOARDS } from '../../images/boards.ts';
import { x86 } from '../../images/x86-64.ts';
import { buildImage } from '../image/build.ts';
import { withProgress } from '../image/progress.ts';
import { filesIn, Tree } from '../image/tree.ts';

const FOLDER = fileURLToPath(new URL('../../build/test', import.meta.url));
const SOURCES = ['src', 'images', 'rootfs', 'scripts/image', 'scripts/setup'];
const SINGLE_SOURCES = ['package.json', 'package-lock.json', 'scripts/build.mjs', 'scripts/test/firmware-images.ts'];
/** QEMU reuses translated code only at the same address, so it would translate the libraries anew for every process. */
const FIXED_ADDRESSES = 'kernel.randomize_va_space = 0\n';

export const TEST_IMAGES = {
  /** As `npm run image` makes them, but for `FIXED_ADDRESSES`. */
  good: FOLDER,
  /** For x86-64, with a service that fails at once. */
  broken: join(FOLDER, 'broken'),
  /** Made for these images alone. */
  key: join(FOLDER, 'signing-key.pem'),
};

function fingerprint(): string {
  const hash = createHash('sha256');
  const paths = SOURCES.flatMap((folder) => filesIn(folder).map((path) => join(folder, path)));
  for (const path of [...SINGLE_SOURCES, ...paths.sort()]) hash.update(path).update(readFileSync(path));
  return hash.digest('hex');
}

export async function buildTestImages(quiet = false): Promise<void> {
  const announce = quiet ? (_: string, work: () => Promise<void>): Promise<void> => work() : withProgress;
  const [stamp, sources] = [join(FOLDER, 'sources'), fingerprint()];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === sources) return;
  rmSync(FOLDER, { recursive: true, force: true });
  const [tuning, fault] = [new Tree(join(FOLDER, 'tuning')), new Tree(join(FOLDER, 'fault'))];
  const settings = readFileSync('rootfs/etc/sysctl.conf', 'utf8') + FIXED_ADDRESSES;
  for (const tree of [tuning, fault]) tree.write('etc/sysctl.conf', settings);
  fault.write('usr/lib/weir/dist/firmware-start.cjs', "throw new Error('this release is broken');\n");
  const key = generateKeyPairSync('ed25519').privateKey;
  writeFileSync(TEST_IMAGES.key, key.export({ type: 'pkcs8', format: 'pem' }), { mode: 0o600 });
  for (const board of BOARDS) {
    await announce(`Building ${board.name}`, () =>
      buildImage(board, { out: TEST_IMAGES.good, key, files: tuning.folder }),
    );
  }
  await announce('Building a broken release', () =>
    buildImage(x86, { out: TEST_IMAGES.broken, key, files: fault.folder, quick: true }),
  );
  writeFileSync(stamp, sources);
}

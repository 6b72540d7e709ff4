// Puts the Node that runs this script into the guest's root.
import { copyFileSync, cpSync, existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt } from '../../src/kernel/program.ts';
import { hostArchitecture } from './architecture.ts';

export const GUEST_NODE = '/usr/local/bin/node';

/** Debian's and Ubuntu's own builds of Node read these parts of it from files. */
const EXTERNAL_BUILTINS = ['acorn', 'acorn-walk', 'cjs-module-lexer', 'minimatch', 'undici'].map(
  (name) => `/usr/share/nodejs/${name}`,
);

export async function copyHostNode(root: string): Promise<void> {
  mkdirSync(join(root, dirname(GUEST_NODE)), { recursive: true });
  copyFileSync(process.execPath, join(root, GUEST_NODE));

  const { stdout } = await attempt('ldd', [process.execPath]);
  for (const [, name = '', path = ''] of stdout.matchAll(/^\s*([^\s/]+) => (\/.*) \(0x/gm)) {
    const inGuest = join(root, hostArchitecture().libraryFolder, name);
    if (!existsSync(inGuest)) copyFileSync(path, inGuest);
  }
  for (const folder of EXTERNAL_BUILTINS.filter((path) => existsSync(path))) {
    cpSync(folder, join(root, folder), { recursive: true, dereference: true });
  }
}

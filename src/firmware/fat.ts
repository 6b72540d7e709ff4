// The FAT partition, where an owner leaves a configuration. It is mounted only for as long as it is needed.
import { mkdirSync } from 'node:fs';
import { run } from '../kernel/program.ts';
import { PLACES } from './places.ts';

export async function withFat<T>(access: 'ro' | 'rw', use: (folder: string) => T | Promise<T>): Promise<T> {
  const folder = PLACES.fatMount;
  mkdirSync(folder, { recursive: true });
  await run('mount', ['-t', 'vfat', '-o', `${access},noatime,noexec,nodev,umask=077`, PLACES.fatDevice, folder]);
  try {
    return await use(folder);
  } finally {
    await run('umount', [folder]);
  }
}

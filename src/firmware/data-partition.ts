// Formats the data partition, and grows it to the disk. Power may go at any step.
import { randomInt } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { run } from '../kernel/program.ts';
import { SECTOR_BYTES } from './layout.ts';
import { FORMAT_MARK, PARTITION_NUMBERS, withDiskId, withPartitions } from './partitions.ts';
import { PLACES } from './places.ts';
import { readRegion, writeSector } from './regions.ts';

/** Few enough to be written at once, whatever the disk's size. */
const INODES = 16_384;
const JOURNAL_MEGABYTES = 4;

async function growPartition(change = (sector: Buffer): Buffer => sector): Promise<void> {
  const disk = realpathSync(PLACES.disk);
  const sector = readRegion(disk, { offset: 0, bytes: SECTOR_BYTES });
  const wanted = change(withPartitions(sector, Number(await run('blockdev', ['--getsize64', disk]))));
  if (wanted.equals(sector)) return;
  writeSector(disk, 0, wanted);
  await run('partx', ['--update', '--nr', String(PARTITION_NUMBERS.data), disk]);
}

export async function formatData(): Promise<void> {
  // Every disk written from one image has the same identifier until now.
  await growPartition((sector) => withDiskId(sector, randomInt(1, 2 ** 32)));
  const shape = ['-t', 'ext4', '-b', '4096', '-m', '0', '-N', String(INODES), '-J', `size=${JOURNAL_MEGABYTES}`];
  await run('mke2fs', ['-q', '-F', '-L', 'weir-data', ...shape, '-E', 'lazy_itable_init=0', PLACES.dataDevice]);
  writeSector(PLACES.disk, FORMAT_MARK.offset, Buffer.alloc(SECTOR_BYTES));
}

/** For a disk that has become larger, as a virtual or a copied one may. Writes nothing otherwise. */
export async function growData(): Promise<void> {
  await growPartition();
  await run('resize2fs', [realpathSync(PLACES.dataDevice)]);
}

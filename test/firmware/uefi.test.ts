import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { test } from 'node:test';
import { arm64 } from '../../images/arm64.ts';
import { BOARDS } from '../../images/boards.ts';
import { outputsOf } from '../../scripts/image/build.ts';
import { TEST_IMAGES } from '../../scripts/test/firmware-images.ts';
import { fromFlashToShapedLine, throughReboot } from '../support/box-stories.ts';
import { Box } from '../support/box.ts';

for (const board of BOARDS) {
  test(`the ${board.name} image is at most 80 MB, and comes with checksums and a list of packages`, () => {
    const { sums, ...files } = outputsOf(board, TEST_IMAGES.good);
    assert.ok(statSync(files.image).size <= 80e6, `${statSync(files.image).size} bytes`);
    const line = (path) => `${createHash('sha256').update(readFileSync(path)).digest('hex')}  ${basename(path)}\n`;
    assert.equal(readFileSync(sums, 'utf8'), Object.values(files).map(line).join(''));
    const list = readFileSync(files.packages, 'utf8');
    assert.match(list, /^(([^\t\n]+\t){3}[^\t\n]+\n)+$/);
    for (const row of [/^linux-image.*GPL-2/m, /^nftables\t1\./m, /^node-linux.*MIT/m, /^zod\t/m])
      assert.match(list, row);
  });
}

test('x86-64 by UEFI, from an NVMe disk', async (t) => {
  await fromFlashToShapedLine(t, await Box.make(t, { uefi: true, bus: 'nvme', models: ['e1000e,romfile='] }));
});

test('arm64 by UEFI', async (t) => {
  const box = await Box.make(t, { board: arm64 });
  await fromFlashToShapedLine(t, box);
  await throughReboot(t, box);
});

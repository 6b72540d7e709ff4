import { createPrivateKey } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { BOARDS } from '../../../images/boards.ts';
import { x86 } from '../../../images/x86-64.ts';
import { capped } from '../../../test/support/box-stories.ts';
import { ADDRESS, BOOT_SECONDS, Box } from '../../../test/support/box.ts';
import { perHost, tree } from '../../../test/support/classes.ts';
import { buildImage, outputsOf } from '../../image/build.ts';
import { Tree } from '../../image/tree.ts';
import { withScratchFolder } from '../../setup/scratch-folder.ts';
import { installSystemPackages } from '../../setup/system-packages.mjs';
import { buildTestImages, TEST_IMAGES } from '../../test/firmware-images.ts';
import { classesText, type Figure } from '../figure.ts';
import { interleave, median } from '../rounds.ts';

export const summary = "the images' sizes, the time to start shaping, and memory, in QEMU";

const ROUNDS = 3;
const COUNT = 1000;
const BARE_INITTAB = `::sysinit:/bin/sh -c 'node -e 0; echo "up $(cat /proc/uptime)" >/dev/ttyS0'\n`;
const PING_SECONDS = '0.05';

/** The same kernel, initramfs and root, with an init that only runs Node. */
async function buildBare(out: string): Promise<string> {
  const files = new Tree(join(out, 'files'));
  files.write('etc/inittab', BARE_INITTAB);
  await buildImage(x86, { out, key: createPrivateKey(readFileSync(TEST_IMAGES.key)), files: files.folder });
  return outputsOf(x86, out).image;
}

/** The box's clock at a time of this machine's, by a line that it prints on its console. */
async function uptimeAt(box: Box, atMs: number): Promise<number> {
  const printing = box.asRoot('read up _ </proc/uptime; echo "up $up " >/dev/ttyS0');
  const [, seconds] = await box.shows(/up ([\d.]+) /);
  const uptime = Number(seconds) * 1000 - (Date.now() - atMs);
  await printing;
  return uptime;
}

/** Until the first packet has gone through the box and its class, and come back. */
async function timeFirstPacket(box: Box): Promise<number> {
  box.powerOn();
  const pings = ['-D', '-c', '1', '-i', PING_SECONDS, '-w', String(BOOT_SECONDS), box.outside.address[4]];
  const [, seconds] = /\[([\d.]+)\] \d+ bytes/.exec(await box.inside.host.run('ping', pings)) ?? [];
  await box.answers();
  const time = await uptimeAt(box, Number(seconds) * 1000);
  await box.powerOff();
  return time;
}

async function timeStart(weir: Box, bare: Box): Promise<Figure> {
  // A lease takes as long as its server does, and ARP is asked only once a second.
  await weir.ssh(`configure; set interfaces eth0 addresses ${ADDRESS.outside}/24; commit`);
  const interfaces = (await weir.json('show interfaces')) as { name: string; mac: string }[];
  const mac = interfaces.find(({ name }) => name === 'lan0')?.mac ?? '';
  await weir.inside.host.run('ip', ['neighbour', 'replace', ADDRESS.inside, 'lladdr', mac, 'dev', weir.inside.device]);
  await weir.powerOff();
  const times = await interleave(ROUNDS, {
    weir: () => timeFirstPacket(weir),
    async peer() {
      bare.powerOn();
      const [, seconds] = await bare.shows(/up ([\d.]+) /);
      await bare.pullPlug();
      return Number(seconds) * 1000;
    },
  });
  const target = { of: 'ratio', atMost: 3 } as const;
  return { name: 'kernel start to shaping', unit: 'ms', weir: median(times.weir), peer: median(times.peer), target };
}

async function measureMemory(box: Box): Promise<Figure> {
  box.powerOn();
  await box.comesUp();
  const classes = tree('output', '20mbit', ...perHost(COUNT, '10kbit'));
  await box.ssh('apply -', {
    input: JSON.stringify({ ...(await box.json('show config')), cbq: { eth0: { classes } } }),
  });
  await box.rate();
  await box.json('show classes');
  const kibibytes = Number(/MemAvailable: *(\d+)/.exec(await box.asRoot('cat /proc/meminfo'))?.[1]);
  const name = `memory available of 256 MiB, ${classesText(COUNT)}`;
  return { name, unit: 'MB', weir: (kibibytes * 1024) / 1e6, target: { of: 'value', atLeast: 0 } };
}

export async function measure(): Promise<Figure[]> {
  await installSystemPackages('tests', 'box');
  await buildTestImages();
  const sizes = BOARDS.map((board): Figure => {
    const weir = statSync(outputsOf(board, TEST_IMAGES.good).image).size / 1e6;
    return { name: `compressed image, ${board.name}`, unit: 'MB', weir, target: { of: 'value', atMost: 80 } };
  });
  const cleanUps: (() => Promise<void>)[] = [];
  const owner = { after: (cleanUp: () => Promise<void>): void => void cleanUps.push(cleanUp) };
  try {
    const bare = await withScratchFolder(async (out) => Box.make(owner, { image: await buildBare(out) }));
    const weir = await Box.make(owner);
    await weir.provision({ cbq: capped('3mbit') });
    return [...sizes, await timeStart(weir, bare), await measureMemory(weir)];
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

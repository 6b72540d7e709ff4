// Makes the guest's kernel, initramfs and root file system from Debian's packages.
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { debianPackages } from '../setup/debian.ts';
import { step } from '../setup/step.ts';
import { hostArchitecture } from './architecture.ts';
import { copyHostNode } from './host-node.ts';

const PACKAGES = [
  ...['base-files', 'bash', 'busybox-static', 'coreutils', 'dash', 'findutils', 'grep', 'sed', 'libc-bin', 'netbase'],
  ...['kmod', 'mount', 'procps', 'util-linux', 'ncurses-base', 'tmux'],
  ...['ethtool', 'iperf3', 'iproute2', 'iputils-ping', 'nftables', 'tcpdump', 'traceroute'],
  ...['chrony', 'dhcpcd-base', 'dnsmasq-base', 'ppp', 'pppoe'],
];

/** Paths below the kernel's module folder. The rest drive hardware that the guest lacks. */
const KEPT_MODULES =
  /^(arch|crypto|lib|net|drivers\/virtio|fs\/(9p|erofs|netfs|overlayfs))\/|^drivers\/(net\/((ppp|slip)\/)?[^/]+|block\/virtio_blk.*)$/;
const BOOT_MODULES = ['virtio_pci', 'virtio_blk', 'erofs', 'overlay', '9pnet_virtio', '9p'];

const USERS = { dhcpcd: 100, dnsmasq: 101, _chrony: 102, tcpdump: 103, nobody: 65534 };

/** What package scripts would have written, had they run. */
const ETC_FILES = {
  passwd: [
    'root:x:0:0:root:/root:/bin/bash\n',
    ...Object.entries(USERS).map(([name, id]) => `${name}:x:${id}:65534::/nonexistent:/usr/sbin/nologin\n`),
  ].join(''),
  group: 'root:x:0:\nnogroup:x:65534:\n',
  hosts: '127.0.0.1 localhost\n::1 localhost\n',
  'resolv.conf': '',
};

export const IMAGE_FILES = { kernel: 'kernel', initramfs: 'initramfs.cpio', root: 'root.erofs' } as const;

/** Writes `IMAGE_FILES` into `image`, and leaves its working files in `scratch`. */
export async function makeImage(image: string, scratch: string): Promise<void> {
  const root = join(scratch, 'root');
  await extractPackages(root);
  for (const [name, lines] of Object.entries(ETC_FILES)) writeFileSync(join(root, 'etc', name), lines);
  symlinkSync('traceroute.db', join(root, 'usr/bin/traceroute'));
  await copyHostNode(root);

  const [release = ''] = readdirSync(join(root, 'usr/lib/modules'));
  renameSync(join(root, `boot/vmlinuz-${release}`), join(image, IMAGE_FILES.kernel));
  await prepareModules(root, release);
  await makeInitramfs(join(image, IMAGE_FILES.initramfs), join(scratch, 'initramfs'), root, release);
  // Nothing is compressed, because an emulated processor is slow to unpack it.
  await step('mkfs.erofs', ['--all-root', join(image, IMAGE_FILES.root), root]);
}

async function extractPackages(root: string): Promise<void> {
  const { debianName } = hostArchitecture();
  const packages = await debianPackages(debianName, [`linux-image-${debianName}`, ...PACKAGES]);
  mkdirSync(root);
  for (const { folder } of packages) await step('cp', ['--archive', '--no-target-directory', folder, root]);
}

async function prepareModules(root: string, release: string): Promise<void> {
  const folder = join(root, 'usr/lib/modules', release, 'kernel');
  const modules = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ko.xz'));
  for (const path of modules) if (!KEPT_MODULES.test(path)) rmSync(join(folder, path));
  await step('xz', ['--decompress', ...modules.filter((path) => KEPT_MODULES.test(path))], { cwd: folder });
  await step('depmod', ['--basedir', root, release]);
}

async function makeInitramfs(file: string, folder: string, root: string, release: string): Promise<void> {
  mkdirSync(join(folder, 'modules'), { recursive: true });
  copyFileSync(join(root, 'usr/bin/busybox'), join(folder, 'busybox'));
  copyFileSync(fileURLToPath(new URL('mount-root.sh', import.meta.url)), join(folder, 'init'));
  chmodSync(join(folder, 'init'), 0o755);

  const lookUp = ['--config=/dev/null', `--dirname=${root}`, `--set-version=${release}`, '--show-depends', '--all'];
  const plan = await step('modprobe', [...lookUp, ...BOOT_MODULES]);
  [...new Set(plan.match(/(?<=^insmod ).*\.ko/gm))].forEach((path, order) => {
    copyFileSync(path, join(folder, 'modules', `${String(order).padStart(2, '0')}-${basename(path)}`));
  });

  const input = readdirSync(folder, { recursive: true, encoding: 'utf8' }).join('\n');
  await step('cpio', ['--create', '--format=newc', '--owner=0:0', `--file=${file}`], { cwd: folder, input });
}

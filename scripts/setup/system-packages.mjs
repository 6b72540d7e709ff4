// Installs the programs that Weir's lab, tests and benchmarks run.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { runInForeground } from './foreground.mjs';

const QEMU =
  process.arch === 'arm64'
    ? { 'qemu-system-arm': ['qemu-system-aarch64'] }
    : { 'qemu-system-x86': ['qemu-system-x86_64'] };

/** For each purpose, the Debian packages, and the programs or files that show each to be there. */
const PACKAGES = {
  lab: {
    iproute2: ['ip', 'tc'],
    nftables: ['nft'],
    iperf3: ['iperf3'],
    'util-linux': ['unshare', 'nsenter'],
    mount: ['mount'],
  },
  tests: {
    curl: ['curl'],
    ethtool: ['ethtool'],
    'iputils-ping': ['ping'],
    procps: ['ps', 'sysctl'],
    tmux: ['tmux'],
    // These two hold only the programs, and start no daemon. chrony would replace the machine's time service.
    'dnsmasq-base': ['dnsmasq'],
    'dhcpcd-base': ['dhcpcd'],
    tcpdump: ['tcpdump'],
    traceroute: ['traceroute'],
    snmp: ['snmpget'],
    smitools: ['smilint'],
  },
  bench: { fireqos: ['fireqos'], 'util-linux': ['setpriv'] },
  vm: {
    ...QEMU,
    'debian-archive-keyring': ['/usr/share/keyrings/debian-archive-keyring.gpg'],
    'erofs-utils': ['mkfs.erofs'],
    kmod: ['depmod', 'modprobe'],
    cpio: ['cpio'],
    'xz-utils': ['xz'],
    'util-linux': ['flock', 'setpriv'],
  },
  image: {
    'debian-archive-keyring': ['/usr/share/keyrings/debian-archive-keyring.gpg'],
    'binutils-x86-64-linux-gnu': ['x86_64-linux-gnu-strip'],
    'binutils-aarch64-linux-gnu': ['aarch64-linux-gnu-strip'],
    'squashfs-tools': ['mksquashfs'],
    mtools: ['mformat'],
    kmod: ['depmod'],
    'xz-utils': ['xz'],
    cpio: ['cpio'],
    'util-linux': ['flock'],
  },
  box: {
    'qemu-system-x86': ['qemu-system-x86_64'],
    'qemu-system-arm': ['qemu-system-aarch64'],
    ovmf: ['/usr/share/OVMF/OVMF_CODE_4M.fd'],
    'qemu-efi-aarch64': ['/usr/share/AAVMF/AAVMF_CODE.fd'],
    'openssh-client': ['ssh', 'ssh-keygen'],
    mtools: ['mcopy'],
    'util-linux': ['setpriv'],
  },
};

/** Debian leaves these off an ordinary user's PATH. */
const SYSTEM_FOLDERS = ['/usr/local/sbin', '/usr/sbin', '/sbin'];

/** Installs what is missing for these purposes, and puts the system folders on this process's PATH. */
export async function installSystemPackages(...purposes) {
  if (process.platform !== 'linux') throw new Error('Weir shapes traffic in the Linux kernel, and runs only on Linux');
  process.env.PATH = [...new Set([...searchPath(), ...SYSTEM_FOLDERS])].join(':');

  const wanted = purposes.flatMap((purpose) => Object.entries(PACKAGES[purpose]));
  const missing = [...new Set(wanted.filter(([, signs]) => !signs.every(isPresent)).map(([name]) => name))];
  if (missing.length === 0) return;

  const names = missing.join(' ');
  if (!isPresent('apt-get')) {
    throw new Error(`install these packages (the names are Debian's), then try again: ${names}`);
  }
  const isRoot = process.getuid() === 0;
  if (!isRoot && !isPresent('sudo')) {
    throw new Error(`packages are missing and there is no sudo; as root, run: apt-get install ${names}`);
  }

  console.error(`Installing with apt${isRoot ? '' : ', through sudo'}: ${names}`);
  // Asked nothing, iperf3 takes its default, which is to start no daemon.
  const apt = [
    ...(isRoot ? [] : ['sudo']),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'NEEDRESTART_SUSPEND=1',
    'apt-get',
  ];
  const aptGet = (...args) =>
    runInForeground(apt[0], [...apt.slice(1), '-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], {
      stdio: ['inherit', 'ignore', 'inherit'],
    });
  // One unreachable source fails the update, though the packages may come from another.
  await aptGet('update');
  if ((await aptGet('install', '--yes', '--no-install-recommends', ...missing)) !== 0) {
    throw new Error(`apt could not install the packages; install them, then try again: ${names}`);
  }
}

function searchPath() {
  return (process.env.PATH ?? '/usr/bin:/bin').split(':');
}

function isPresent(sign) {
  return sign.startsWith('/') ? existsSync(sign) : searchPath().some((folder) => existsSync(join(folder, sign)));
}

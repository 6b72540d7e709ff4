// The command that boots a disk image in QEMU, through its own boot loader.
import { createReadStream, closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { createGunzip } from 'node:zlib';
import type { Board } from '../../images/board.ts';
import { acceleration, architectureOf, escaped } from '../vm/architecture.ts';

/** The smallest that the image is meant for. */
export const MEMORY_MEGABYTES = 256;
export const DISK_BYTES = 2e9;

const UEFI: Partial<Record<NodeJS.Architecture, readonly [code: string, variables: string]>> = {
  x64: ['/usr/share/OVMF/OVMF_CODE_4M.fd', '/usr/share/OVMF/OVMF_VARS_4M.fd'],
  arm64: ['/usr/share/AAVMF/AAVMF_CODE.fd', '/usr/share/AAVMF/AAVMF_VARS.fd'],
};

/** The devices that put the drive `disk` on each kind of bus. */
export const BUSES = {
  virtio: ['virtio-blk-pci,drive=disk,bootindex=0'],
  sata: ['ahci,id=sata', 'ide-hd,bus=sata.0,drive=disk,bootindex=0'],
  nvme: ['nvme,serial=weir,drive=disk,bootindex=0'],
  usb: ['qemu-xhci,id=storage', 'usb-storage,bus=storage.0,drive=disk,bootindex=0'],
  sd: ['sdhci-pci', 'sd-card,drive=disk'],
} as const;

export interface Machine {
  readonly board: Board;
  readonly disk: string;
  /** Only x86-64 has a choice. */
  readonly uefi?: boolean | undefined;
  readonly bus?: keyof typeof BUSES;
  readonly megabytes?: number | undefined;
  /** For each port, what QEMU's `-netdev` connects it to, and its `-device`. */
  readonly ports: readonly { readonly wire: string; readonly model?: string }[];
}

/** The serial line is the caller's to add. */
export function qemuCommand({ board, disk, uefi, bus = 'virtio', megabytes, ports }: Machine): string[] {
  const { qemu, machine } = architectureOf(board.node);
  const flash = uefi || !board.bios ? (UEFI[board.node] ?? []) : [];
  const devices = [
    ...BUSES[bus],
    ...ports.map(({ model = 'virtio-net-pci,romfile=' }, index) => `${model},netdev=port${index}`),
    ...['virtio-rng-pci', 'i6300esb'],
  ];
  return [
    ...[qemu, '-nodefaults', '-no-user-config', '-display', 'none', '-machine', machine, ...acceleration(board.node)],
    ...['-m', `${megabytes ?? MEMORY_MEGABYTES}M`, '-boot', 'menu=on,splash-time=0'],
    ...flash.flatMap((file, index) => [
      '-drive',
      `if=pflash,format=raw,file=${file},${index ? 'snapshot' : 'readonly'}=on`,
    ]),
    ...['-drive', `id=disk,if=none,format=raw,discard=unmap,file=${escaped(disk)}`],
    ...ports.flatMap(({ wire }, index) => ['-netdev', `${wire},id=port${index}`]),
    ...devices.flatMap((device) => ['-device', device]),
  ];
}

/** Writes a compressed image to a new sparse file, as flashing it would to a larger disk. */
export async function flash(image: string, disk: string, bytes = DISK_BYTES): Promise<void> {
  const zeros = Buffer.alloc(1 << 20);
  const file = openSync(disk, 'w', 0o600);
  try {
    let offset = 0;
    const input = createReadStream(image);
    const unpacked = input.pipe(createGunzip({ chunkSize: zeros.length }));
    input.on('error', (error) => unpacked.destroy(error));
    for await (const piece of unpacked as AsyncIterable<Buffer>) {
      if (!piece.equals(zeros.subarray(0, piece.length))) writeSync(file, piece, 0, piece.length, offset);
      offset += piece.length;
    }
    ftruncateSync(file, bytes);
  } finally {
    closeSync(file);
  }
}

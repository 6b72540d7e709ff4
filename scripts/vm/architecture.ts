import { Refusal } from '../../src/net/refusal.ts';

export interface Architecture {
  readonly debianName: string;
  readonly libraryFolder: string;
  readonly qemu: string;
  readonly machine: string;
  /** The processor to emulate where there is no KVM. */
  readonly emulatedCpu: string;
  readonly console: string;
}

const ARCHITECTURES: Partial<Record<NodeJS.Architecture, Architecture>> = {
  x64: {
    debianName: 'amd64',
    libraryFolder: 'usr/lib/x86_64-linux-gnu',
    qemu: 'qemu-system-x86_64',
    machine: 'pc',
    // Without RDRAND the first Node waits a second for entropy. QEMU 7.2's CMPXCHG16B can corrupt the flags.
    // Linux takes model 54 for an Atom that never speculates, and leaves out defences that cost a third of the time.
    emulatedCpu: 'Nehalem,model=54,+rdrand,-cx16',
    console: 'ttyS0',
  },
  arm64: {
    debianName: 'arm64',
    libraryFolder: 'usr/lib/aarch64-linux-gnu',
    qemu: 'qemu-system-aarch64',
    machine: 'virt,gic-version=max',
    emulatedCpu: 'cortex-a72',
    console: 'ttyAMA0',
  },
};

export function architectureOf(name: NodeJS.Architecture): Architecture {
  const architecture = ARCHITECTURES[name];
  if (!architecture) throw new Refusal(`the test machine runs on x86-64 and arm64, not on ${name}`);
  return architecture;
}

/** The guest runs the host's Node, so it has the host's architecture. */
export const hostArchitecture = (): Architecture => architectureOf(process.arch);

/** KVM only on request: inside another virtual machine /dev/kvm may open, and then hang the guest. */
export function acceleration(name: NodeJS.Architecture, mayUseKvm = true): string[] {
  // Two emulated processors are a little faster, but one may run stale code while the other patches it, and panic.
  return mayUseKvm && process.env.WEIR_KVM === '1' && name === process.arch
    ? ['-accel', 'kvm', '-cpu', 'host', '-smp', '2']
    : ['-accel', 'tcg', '-cpu', architectureOf(name).emulatedCpu];
}

/** A path as a value among QEMU's options. */
export const escaped = (path: string): string => path.replaceAll(',', ',,');

// What a board's recipe says. Each recipe is the file images/BOARD.ts.
export interface Board {
  readonly name: string;
  /** The architecture, as Debian, Node and the GNU tools each call it. */
  readonly debian: string;
  readonly node: NodeJS.Architecture;
  readonly triplet: string;
  /** GRUB's platform, its Debian package, and the name under which UEFI looks for it. */
  readonly uefi: { readonly platform: string; readonly package: string; readonly file: string };
  readonly bios: boolean;
  /** A kernel that does not unpack itself is stored in gzip, which GRUB unpacks. */
  readonly kernelUnpacksItself: boolean;
  readonly kernelOptions: readonly string[];
  /** Modules that reach the disk. These and `drivers` are patterns for paths below the kernel's module folder. */
  readonly diskDrivers: readonly string[];
  readonly drivers: readonly string[];
}

import type { Board } from './board.ts';

export const x86: Board = {
  name: 'x86-64',
  debian: 'amd64',
  node: 'x64',
  triplet: 'x86_64-linux-gnu',
  uefi: { platform: 'x86_64-efi', package: 'grub-efi-amd64-bin', file: 'BOOTX64.EFI' },
  bios: true,
  kernelUnpacksItself: true,
  // The last one is /dev/console, and a machine may have no serial port.
  kernelOptions: ['console=ttyS0,115200', 'console=tty0'],
  diskDrivers: [
    'drivers/ata/{ata_piix,ata_generic,pata_amd,pata_atiixp,pata_sch,sata_via,pata_via}',
    'drivers/mmc/host/{sdhci-pci,sdhci-acpi,rtsx_pci_sdmmc}',
    'drivers/misc/cardreader/rtsx_pci',
    'drivers/pci/controller/vmd',
    'drivers/scsi/{hv_storvsc,vmw_pvscsi}',
  ],
  drivers: [
    'drivers/net/{hyperv/*,vmxnet3/*}',
    'drivers/mfd/lpc_ich',
    'drivers/i2c/busses/i2c-i801',
    'drivers/cpufreq/acpi-cpufreq',
  ],
};

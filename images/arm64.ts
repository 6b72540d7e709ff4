import type { Board } from './board.ts';

export const arm64: Board = {
  name: 'arm64',
  debian: 'arm64',
  node: 'arm64',
  triplet: 'aarch64-linux-gnu',
  uefi: { platform: 'arm64-efi', package: 'grub-efi-arm64-bin', file: 'BOOTAA64.EFI' },
  bios: false,
  kernelUnpacksItself: false,
  // The board's firmware names the serial console.
  kernelOptions: [],
  diskDrivers: [
    'drivers/ata/ahci_*',
    'drivers/mmc/{core,host}/*',
    'drivers/usb/{dwc2,dwc3}/*',
    'drivers/usb/host/{xhci-plat-hcd,ehci-platform,ehci-orion,ohci-platform}',
    // What a system on a chip needs before its disk answers.
    'drivers/{gpio,mfd,nvmem,regulator,reset}/*',
    'drivers/phy/{allwinner,amlogic,broadcom,freescale,marvell,mediatek,rockchip}/*',
    'drivers/i2c/busses/{i2c-bcm2835,i2c-imx,i2c-meson,i2c-mt65xx,i2c-mv64xxx,i2c-pxa,i2c-rk3x}',
    'drivers/pci/controller/{*,dwc/*}',
    'drivers/{dma/pl330,soc/rockchip/*}',
  ],
  drivers: [
    'drivers/net/ethernet/{broadcom/genet/*,cadence/*,freescale/fec,marvell/mvmdio,marvell/mvneta,marvell/mvpp2/*}',
    'drivers/net/ethernet/stmicro/stmmac/*',
    'drivers/net/mdio/*',
    'drivers/{cpufreq,rtc,thermal}/*',
  ],
};

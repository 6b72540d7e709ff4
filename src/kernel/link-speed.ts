// Asks a port's driver for its speed. /sys may be that of another network namespace.
import { closeSync } from 'node:fs';
import type { BitsPerSecond } from '../net/rate.ts';
import { pinned, quietCall, setPointer, SOCK_CLOEXEC, socket } from './libc.ts';
import { INET, SOCK_DGRAM } from './udp-socket.ts';

const ioctl = quietCall('int ioctl(int fd, unsigned long request, void *argument)');
const SIOCETHTOOL = 0x8946;
const ETHTOOL_GSET = 1;
/** struct ifreq and struct ethtool_cmd */
const REQUEST = { data: 16, size: 40 };
const SETTINGS = { speed: 12, speedHigh: 28, size: 44 };
const UNKNOWN = 2 ** 32 - 1;

const settings = pinned(SETTINGS.size);

/** 0 if it has none, or does not say. */
export function readSpeed(name: string): BitsPerSecond {
  const request = Buffer.alloc(REQUEST.size);
  request.write(name, 0, REQUEST.data - 1);
  setPointer(request, REQUEST.data, settings.address);
  settings.bytes.fill(0).writeUInt32LE(ETHTOOL_GSET);
  const fd = socket(INET[4].domain, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  const failed = ioctl(fd, SIOCETHTOOL, request) < 0;
  closeSync(fd);
  const megabits =
    settings.bytes.readUInt16LE(SETTINGS.speed) + settings.bytes.readUInt16LE(SETTINGS.speedHigh) * 2 ** 16;
  return failed || megabits === UNKNOWN ? 0 : megabits * 1e6;
}

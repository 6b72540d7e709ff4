// The firmware's files. The scripts in rootfs/ name the same paths.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Slot } from './layout.ts';

const PATHS = {
  /** Only the firmware's image has this file. It holds a `Release` as JSON. */
  release: '/etc/weir-firmware',
  /** Public keys, `*.pem`, one of which must have signed an update. */
  updateKeys: '/etc/weir/update-keys',
  /** A link to the whole disk that the box started from. */
  disk: '/dev/weir/disk',
  fatDevice: '/dev/weir/fat',
  dataDevice: '/dev/weir/data',
  fatMount: '/run/boot/fat',
  /** Exists from the start of a slot on trial until it is healthy. A script reboots if that takes too long. */
  trial: '/run/boot/trial',
  /** Exists once the store and the host keys are in place. */
  started: '/run/boot/started',
  /** Exists once the first configuration is in force, with any users that it has. */
  ready: '/run/boot/ready',
  /** A script removes it now and then, and ends a service that does not put it back. */
  heartbeat: '/run/boot/heartbeat',
  /** The end of what the last service printed. */
  lastWords: '/run/boot/last-words',
  sshPid: '/run/sshd.pid',
  /** The indexes of the ports that have been given their names since the box started. */
  namedPorts: '/run/boot/ports',
  /** Holds the letter of the running slot. */
  runningSlot: '/run/boot/slot',
  /** Exists if the data partition could not be mounted, and memory stands in for it. */
  dataLost: '/run/boot/data-lost',
  /** Exists while an admin has a password or a key. Until then the console asks for a password, and SSH is closed. */
  owned: '/run/boot/owned',
  data: '/data',
  /** While it exists, the next start formats the data partition before anything else. */
  resetMark: '/data/factory-reset',
  /** The SSH server's host keys. */
  hostKeys: '/data/ssh',
  /** The ports' names. */
  ports: '/data/ports.json',
  /** What the kernel was found to have. */
  features: '/data/features.json',
  homes: '/data/home',
  etc: '/etc',
  /** The users' part of the account files in `etc`, for a start at which the service does not come up. */
  accounts: '/data/accounts',
  /** Where the C library sends syslog messages. */
  syslog: '/dev/log',
  stores: '/data/slots',
};

export type Places = Readonly<typeof PATHS>;
export const PLACES: Places = PATHS;

/** The same files below another root. */
export const placesIn = (root: string): Places =>
  Object.fromEntries(Object.entries(PATHS).map(([name, path]) => [name, join(root, path)])) as Places;

/** What the service stores. Each slot has its own, so that a release never meets a later one's. */
export const storeOf = (places: Places, slot: Slot): string => join(places.stores, slot);

export interface Release {
  readonly board: string;
  readonly version: string;
  /** ISO 8601. */
  readonly built: string;
}

/** Whether the machine is Weir's own, so that its name, clock and accounts are Weir's to set. */
export const isFirmware = (): boolean => existsSync(PLACES.release);

export const runningSlot = (places: Places): Slot =>
  readFileSync(places.runningSlot, 'utf8').trim() === 'b' ? 'b' : 'a';

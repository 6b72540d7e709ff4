// The machine that the `system` commands act on.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { placesIn, type Places } from '../../../firmware/places.ts';
import { Refusal } from '../../../net/refusal.ts';

/** By their whole paths, so that root runs nothing that PATH chose. */
const PROGRAMS = {
  doas: '/usr/bin/doas',
  logger: '/usr/bin/logger',
  poweroff: '/sbin/poweroff',
  reboot: '/sbin/reboot',
  sh: '/bin/sh',
  weir: '/usr/bin/weir',
};

export interface Box {
  readonly places: Places;
  readonly isRoot: boolean;
  readonly program: (name: keyof typeof PROGRAMS) => string;
}

function boxIn(root: string, isRoot: boolean): Box {
  const places = placesIn(root);
  if (existsSync(places.release)) return { places, isRoot, program: (name) => join(root, PROGRAMS[name]) };
  throw new Refusal("the system commands are for Weir's firmware, and this machine does not run it");
}

export const thisBox = (): Box => boxIn('/', process.getuid?.() === 0);

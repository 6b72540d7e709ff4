// Trying the kernel's features loads a module for each, and a release's kernel never changes.
import { readFileSync } from 'node:fs';
import { stage } from '../kernel/files.ts';
import type { Places } from './places.ts';
import { runningRelease } from './status.ts';

interface Kept<Feature> {
  readonly built: string;
  readonly features: readonly Feature[];
}

/** Calls `probe` only at the first start after another release has run. */
export async function probeOnce<Feature>(
  places: Places,
  probe: () => Promise<ReadonlySet<Feature>>,
): Promise<ReadonlySet<Feature>> {
  const { built } = runningRelease(places);
  try {
    const kept = JSON.parse(readFileSync(places.features, 'utf8')) as Kept<Feature>;
    if (kept.built === built) return new Set([...kept.features]);
  } catch {
    // It is made anew.
  }
  const features = await probe();
  try {
    stage(places.features, JSON.stringify({ built, features: [...features] } satisfies Kept<Feature>)).publish();
  } catch {
    // A full disk only makes the next start slower.
  }
  return features;
}

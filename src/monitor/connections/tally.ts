// What is counted of all connections, and of those in each class.

export const COUNTS = [
  'connected',
  'unconnected',
  'totalConnected',
  'tcpConnectFailures',
  'killedInactive',
  'killedByManagement',
  'reclassifications',
  'outOfWindowRejects',
  'noResources',
  'synProtectTimeouts',
  'retransmittedPackets',
  'retransmittedBytes',
] as const;

export type Count = (typeof COUNTS)[number];

/** The first two are of the present, and the others only rise. */
export type Tally = Record<Count, number>;

export const newTally = (): Tally => Object.fromEntries(COUNTS.map((it) => [it, 0])) as Tally;

/** Why Weir ends a connection. */
export const CAUSES = {
  killedInactive: 'timed out',
  killedByManagement: 'cleared',
  reclassifications: 'forbidden by the policy',
  synProtectTimeouts: 'half open for too long',
} as const;

export type Cause = keyof typeof CAUSES;

export class Tallies {
  readonly all = newTally();
  /** By policy key and class. */
  readonly classes = new Map<string, Map<string, Tally>>();

  of(policy: string, name: string): Tally {
    const tallies = this.classes.get(policy) ?? new Map<string, Tally>();
    const tally = tallies.get(name) ?? newTally();
    this.classes.set(policy, tallies.set(name, tally));
    return tally;
  }

  add(classes: readonly Tally[] | undefined, count: Count, amount = 1): void {
    this.all[count] += amount;
    for (const tally of classes ?? []) tally[count] += amount;
  }

  /** Takes old names to new ones. */
  rename(policy: string, renames: ReadonlyMap<string, string>): void {
    const tallies = [...(this.classes.get(policy) ?? [])];
    this.classes.set(policy, new Map(tallies.map(([name, it]) => [renames.get(name) ?? name, it])));
  }

  keepOnly(exists: (policy: string, name: string) => boolean): void {
    for (const [policy, tallies] of this.classes) {
      for (const name of tallies.keys()) if (!exists(policy, name)) tallies.delete(name);
    }
  }
}

// Finds the auto classes that have had no packet for their interface's age.
import { keyOfAuto, type AutoClass } from '../../config/auto-classes.ts';
import type { Config } from '../../config/schema.ts';
import { AGE } from '../../policy/cbq/auto-class.ts';
import { secondsIn } from '../../policy/values.ts';

/** Counters are read this often in an age, and at least once a minute. */
const LOOKS = { inAnAge: 5, mostMs: 60_000 };

export const ageMsOn = ({ cbq }: Config, device: string): number =>
  1000 * secondsIn(cbq?.[device]?.['auto-class-age'] ?? AGE.usual);
export const agesOn = ({ cbq }: Config, device: string): boolean => cbq?.[device]?.['auto-class-ageing'] !== 'never';

export const lookEveryMs = (config: Config): number =>
  Math.min(LOOKS.mostMs, ...Object.keys(config.cbq ?? {}).map((it) => ageMsOn(config, it) / LOOKS.inAnAge));

export class Ageing {
  /** By interface, when a single round of ageing began. */
  readonly once = new Map<string, number>();
  /** By key, a class's packets, and when they or a descendant's were last seen to change. */
  private activity = new Map<string, { readonly packets: number; atMs: number }>();

  /** `classes` has each after its parent. Returns the keys of those that are to go. */
  look(config: Config, classes: ReadonlyMap<string, AutoClass>, packetsOf: (it: AutoClass) => number): string[] {
    const [now, before] = [performance.now(), this.activity];
    this.activity = new Map();
    for (const [key, it] of classes) {
      const [packets, known] = [packetsOf(it), before.get(key)];
      this.activity.set(key, { packets, atMs: known?.atMs ?? now });
      for (let level = it.labels.length; known?.packets !== packets && level > 0; level--)
        Object.assign(this.activity.get(keyOfAuto(it, level)) ?? {}, { atMs: now });
    }
    const ending = [...this.once].filter(([device, sinceMs]) => now - sinceMs >= ageMsOn(config, device));
    for (const [device] of ending) this.once.delete(device);
    const isAged = (device: string): boolean => agesOn(config, device) || ending.some(([it]) => it === device);
    return [...classes]
      .filter(
        ([key, it]) =>
          isAged(it.interface) && now - (this.activity.get(key)?.atMs ?? now) >= ageMsOn(config, it.interface),
      )
      .map(([key]) => key);
  }
}

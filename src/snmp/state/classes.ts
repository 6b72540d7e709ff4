// The rows of the cbq classes: those of the configuration, its auto classes, and those that a manager is still putting together.
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/schema.ts';
import { policyKey, type Pipeline, type TrafficClass } from '../../pipeline/model.ts';
import type { ClassEntry } from '../../policy/cbq/schema.ts';
import { SortedRows, type Row } from '../smi/rows.ts';
import { nameIndex } from './class-names.ts';
import type { Engine } from './engine.ts';
import type { Host } from './host.ts';

export const DRAFTS = { most: 256, minutes: 10 };

/** A draft may lack what a class needs. */
export type DraftEntry = Partial<ClassEntry> & Pick<ClassEntry, 'name'>;

export interface Draft {
  readonly device: string;
  readonly entry: DraftEntry;
}

export interface ClassRow extends Row, Draft {
  readonly name: string;
  readonly isDraft: boolean;
  /** These two are set for a class that is in a tree. */
  readonly policy: string | undefined;
  readonly live: TrafficClass | undefined;
}

export const keyOf = (device: string, name: string): string => `${device} ${name}`;

export class Classes {
  /** By interface, the engine's ticks at the last change of its classes. */
  readonly changedAt = new Map<string, number>();
  /** By `keyOf`, the classes whose auto classes a manager has saved. */
  readonly saved = new Set<string>();
  private readonly drafts = new Map<string, Draft & { readonly expiry: NodeJS.Timeout }>();
  private made: { readonly pipeline: Pipeline; readonly rows: SortedRows<ClassRow> } | undefined;
  private cbq: Config['cbq'];

  constructor(
    private readonly host: Host,
    private readonly engine: Engine,
  ) {
    this.cbq = host.running.config.cbq;
  }

  get draftCount(): number {
    return this.drafts.size;
  }

  /** `pipeline` is the one of the moment. */
  rows(pipeline: Pipeline): SortedRows<ClassRow> {
    if (this.made?.pipeline !== pipeline) this.made = { pipeline, rows: this.makeRows(pipeline) };
    return this.made.rows;
  }

  /** Without `entry`, forgets it. One that is left alone for too long is forgotten too. */
  keepDraft(device: string, name: string, entry?: DraftEntry): void {
    const key = keyOf(device, name);
    clearTimeout(this.drafts.get(key)?.expiry);
    this.drafts.delete(key);
    if (entry)
      this.drafts.set(key, {
        device,
        entry,
        expiry: setTimeout(() => this.keepDraft(device, name), DRAFTS.minutes * 60_000).unref(),
      });
    this.made = undefined;
  }

  /** For after a commit. A class that it has made takes the place of a draft. */
  follow(): void {
    const [before = {}, after = {}] = [this.cbq, (this.cbq = this.host.running.config.cbq)];
    for (const device of new Set([...Object.keys(before), ...Object.keys(after)])) {
      if (!isDeepStrictEqual(before[device], after[device])) this.changedAt.set(device, this.engine.ticks);
    }
    for (const { device, entry } of this.drafts.values()) {
      if (after[device]?.classes?.some(({ name }) => name === entry.name)) this.keepDraft(device, entry.name);
    }
    this.made = undefined;
  }

  private makeRows({ policies }: Pipeline): SortedRows<ClassRow> {
    const planted = new Map<string, [string, TrafficClass]>();
    for (const policy of policies.filter(({ language }) => language === 'cbq')) {
      const key = policyKey(policy);
      for (const it of policy.classes) planted.set(keyOf(policy.interface, it.name), [key, it]);
    }
    const row = (device: string, entry: DraftEntry, isDraft: boolean): ClassRow => {
      const { name } = entry;
      const [policy, live] = (isDraft ? undefined : planted.get(keyOf(device, name))) ?? [];
      return { index: [this.engine.ifIndex(device), ...nameIndex(name)], device, entry, name, isDraft, policy, live };
    };
    return new SortedRows([
      ...Object.entries(this.host.grown.config.cbq ?? {}).flatMap(([device, { classes = [] }]) =>
        classes.map((it) => row(device, it, false)),
      ),
      ...Array.from(this.drafts.values(), ({ device, entry }) => row(device, entry, true)),
    ]);
  }
}

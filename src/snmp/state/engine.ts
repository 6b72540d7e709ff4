// What outlasts a restart: the engine's identifier, its count of starts, and each interface's ifIndex.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { stage } from '../../kernel/files.ts';
import { errorCode, explain } from '../../net/refusal.ts';
import type { Log } from '../../service/log.ts';
import { MAX_INT32 } from '../wire/ber.ts';
import type { EngineTime } from '../wire/usm-keys.ts';

const FORMAT = 1;
export const MAX_REMEMBERED_INTERFACES = 4096;
/** RFC 3411's form for octets of one's own choice, under the enterprise number that RFC 5612 keeps for examples. */
const ID_START = '80007ed905';
const RANDOM_ID_BYTES = 12;

const number = z.int().min(0).max(MAX_INT32);
const storedSchema = z.object({
  format: z.literal(FORMAT),
  engineId: z.string().regex(/^([\da-f]{2}){5,32}$/),
  boots: number,
  /** Oldest first. */
  interfaces: z.array(z.tuple([z.string(), number.min(1)])),
});

export class Engine {
  readonly id: Buffer;
  /** Why the start could not be stored. */
  readonly trouble: string | undefined;
  private readonly boots: number;
  private readonly startedAt = performance.now();
  private readonly indexes: Map<string, number>;
  private names: Map<number, string> | undefined;
  private readonly path: string;

  /** Counts one more start. */
  constructor(
    folder: string,
    private readonly log: Log,
  ) {
    this.path = join(folder, 'snmp.json');
    const stored = this.read();
    this.id = Buffer.from(stored?.engineId ?? ID_START + randomBytes(RANDOM_ID_BYTES).toString('hex'), 'hex');
    this.boots = Math.min((stored?.boots ?? 0) + 1, MAX_INT32);
    this.indexes = new Map(stored?.interfaces);
    const failure = this.save();
    this.trouble =
      failure && `SNMP version 3 is refused until the service restarts, as its start could not be stored: ${failure}`;
  }

  /** A count that is not on the disk could be used again, and let old requests be replayed. The highest refuses all. */
  get time(): EngineTime {
    return { boots: this.trouble ? MAX_INT32 : this.boots, seconds: Math.floor(this.ticks / 100) };
  }

  /** Hundredths of a second since the start. */
  get ticks(): number {
    return Math.floor((performance.now() - this.startedAt) / 10);
  }

  ifIndex(name: string): number {
    return this.indexes.get(name) ?? 0;
  }

  nameOf(ifIndex: number): string | undefined {
    this.names ??= new Map([...this.indexes].map(([name, index]) => [index, name]));
    return this.names.get(ifIndex);
  }

  /** Gives each new name an ifIndex: the one that it comes with, if that is free. */
  number(present: ReadonlyMap<string, number | undefined>): void {
    const fresh = [...present].filter(([name]) => !this.indexes.has(name));
    if (fresh.length === 0) return;
    this.names = undefined;
    const taken = new Set(this.indexes.values());
    for (const [name, wanted] of fresh) {
      let index = wanted ?? 1;
      while (taken.has(index)) index = (index % MAX_INT32) + 1;
      taken.add(index);
      this.indexes.set(name, index);
    }
    for (const name of this.indexes.keys()) {
      if (this.indexes.size > MAX_REMEMBERED_INTERFACES && !present.has(name)) this.indexes.delete(name);
    }
    const failure = this.save();
    if (failure) this.log.warning(`SNMP: new interfaces may have another ifIndex after a restart: ${failure}`);
  }

  private read(): z.output<typeof storedSchema> | undefined {
    try {
      return storedSchema.parse(JSON.parse(readFileSync(this.path, 'utf8')));
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') this.log.warning(`${this.path} is damaged, so SNMP gets a new engine ID`);
      return undefined;
    }
  }

  private save(): string | undefined {
    const stored = {
      format: FORMAT,
      engineId: this.id.toString('hex'),
      boots: this.boots,
      interfaces: [...this.indexes],
    };
    try {
      stage(this.path, `${JSON.stringify(stored)}\n`).publish();
      return undefined;
    } catch (error) {
      return explain(error);
    }
  }
}

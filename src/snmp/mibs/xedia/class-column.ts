// What the columns of xtmClassTable have in common.
import type { Config } from '../../../config/schema.ts';
import { SetError, withKeys, type Edit } from '../../engine/edit.ts';
import { columnsOf } from '../../smi/declare.ts';
import type { ClassRow, DraftEntry } from '../../state/classes.ts';

/** A class while a SET changes it. */
export class OpenClass {
  constructor(
    readonly device: string,
    public entry: DraftEntry,
    /** It is active both before and after the SET. */
    readonly staysActive: boolean,
    readonly edit: Edit,
  ) {}

  get config(): Config {
    return this.edit.config;
  }

  /** Blames the present binding if `isSound` fails once all the columns are set. */
  insist(isSound: () => boolean, reason: string): void {
    const { at } = this.edit;
    this.edit.checkLast(() => {
      if (!isSound()) throw new SetError('inconsistentValue', reason, at);
    });
  }

  /** Without a value, the key goes back to its default. */
  set<Key extends keyof DraftEntry>(key: Key, value: DraftEntry[Key] | undefined, ...below: string[]): void {
    this.entry = withKeys(this.entry, { [key]: value });
    this.edit.touch(['cbq', this.device, 'classes', this.entry.name, key, ...below]);
  }
}

export const column = columnsOf<ClassRow, OpenClass>('xtmClass');

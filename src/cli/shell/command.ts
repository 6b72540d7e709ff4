// What a command of the shell is. To add one, write a `Command` and list it in `command-table.ts`.
import { Refusal } from '../../net/refusal.ts';
import type { Surroundings } from './paths.ts';
import type { Offer, Reader } from './reader.ts';
import type { Session } from './session.ts';

/** How a result is written. Pipes choose all but `text`. */
export type Form = 'text' | 'json' | 'set' | 'compare';

export type Lines = readonly string[];

/** Writes a part of a result ahead of the rest. */
export type Emit = (lines: Lines) => void | Promise<void>;

/** The user has pressed Ctrl-C. */
export class Interrupted extends Refusal {}

export interface Action {
  /** The forms besides text. Only an action that has this list takes pipes. */
  readonly forms?: readonly Form[];
  /** Returns the result. Messages go to the session's console, and failures are thrown. */
  readonly run: (form: Form, emit: Emit) => Lines | Promise<Lines>;
}

export interface Scope extends Surroundings {
  readonly session: Session;
}

export interface Command extends Offer {
  readonly help: string;
  /** Reads the command's words, and changes nothing: it is also called to complete half a line. */
  readonly parse: (reader: Reader, scope: Scope) => Action;
}

export const jsonLines = (value: unknown): Lines => JSON.stringify(value ?? null, null, 2).split('\n');

/** An action with nothing to print. */
export function quietly(work: () => unknown): Action {
  return {
    async run() {
      await work();
      return [];
    },
  };
}

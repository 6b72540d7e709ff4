import { call, type CommonOptions } from '../client.ts';
import { hasUnicode, print, printJson } from '../terminal.ts';
import { drawSnapshot } from '../top/frame.ts';
import { watch } from '../top/live.ts';
import { takeSample, type Sample } from '../top/sample.ts';
import type { SortName } from '../top/sort-names.ts';
import { initialState } from '../top/state.ts';

export interface TopOptions extends CommonOptions {
  /** In seconds. */
  readonly interval?: number;
  readonly sort?: SortName;
  readonly filter?: string;
  readonly flat?: boolean;
  readonly once?: boolean;
}

/** Resolves when the user quits, with the terminal and the listeners of standard input as they were. */
export async function top(options: TopOptions): Promise<void> {
  const poll = async (previous?: Sample): Promise<Sample> =>
    takeSample(await call(options, 'classes', null), performance.now() / 1000, previous);
  const state = initialState(await poll(), options);
  const hasScreen = process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== 'dumb';
  if (options.json) printJson(state.rows.flatMap(({ node }) => node.report ?? []));
  else if (options.once || !hasScreen) print(drawSnapshot(state, hasUnicode()));
  else await watch(state, poll, options.interval ?? 1);
}

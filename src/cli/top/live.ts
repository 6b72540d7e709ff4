// Joins the polling, the keys and the screen.
import { setTimeout as sleep } from 'node:timers/promises';
import { Display } from './display.ts';
import { drawFrame, pageOf, type Contact } from './frame.ts';
import type { Sample } from './sample.ts';
import { press, withPage, withSample, type State } from './state.ts';
import { styleOf } from './style.ts';

/** Polls take at most this share of the time, so that watching a large gateway does not load it. */
const POLL_SHARE = 0.25;
/** A poll that was slow only because a commit came first must not stall the screen. */
const MAX_BACKOFF_SECONDS = 10;
const PATIENCE_MS = 3000;

export function pollPeriod(intervalSeconds: number, pollSeconds: number): number {
  return Math.max(intervalSeconds, Math.min(MAX_BACKOFF_SECONDS, pollSeconds / POLL_SHARE));
}

/** Resolves when the user quits, without waiting for a poll that is under way. */
export async function watch(
  initial: State,
  poll: (previous: Sample) => Promise<Sample>,
  intervalSeconds: number,
): Promise<void> {
  const style = styleOf(process.env);
  const ending = new AbortController();
  const { signal } = ending;
  let state = initial;
  let contact: Contact = { periodSeconds: intervalSeconds };
  let drawing: NodeJS.Immediate | undefined;

  // A burst of keys is drawn once.
  const redraw = (): void => {
    drawing ??= setImmediate(() => {
      drawing = undefined;
      display.draw(drawFrame(state, contact, display.size, style));
    });
  };
  const display: Display = new Display(
    (key) => {
      state = press(state, key);
      if (state.mode === 'quit') ending.abort();
      else redraw();
    },
    () => {
      state = withPage(state, pageOf(display.size));
      redraw();
    },
  );
  const complain = (trouble: string): void => {
    contact = { periodSeconds: intervalSeconds, trouble };
    redraw();
  };

  const refresh = async (): Promise<void> => {
    const overdue = setTimeout(complain, PATIENCE_MS, 'the service has not answered').unref();
    const started = performance.now();
    try {
      const sample = await poll(state.sample);
      if (!state.paused) state = withSample(state, sample);
      contact = { periodSeconds: pollPeriod(intervalSeconds, (performance.now() - started) / 1000) };
      redraw();
    } catch (error) {
      complain(error instanceof Error ? error.message : String(error));
    } finally {
      clearTimeout(overdue);
    }
  };
  const keepPolling = async (): Promise<void> => {
    for (;;) {
      await sleep(contact.periodSeconds * 1000, undefined, { signal });
      if (!state.paused) await refresh();
    }
  };

  try {
    const quit = new Promise((resolve) => signal.addEventListener('abort', resolve));
    display.open();
    await Promise.race([quit, keepPolling()]);
  } finally {
    ending.abort();
    display.close();
  }
}

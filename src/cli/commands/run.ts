import { setFlagsFromString } from 'node:v8';
import { startService } from '../../service/service.ts';
import { author } from '../author.ts';
import { stateDirOf, type CommonOptions } from '../client.ts';
import { loadFile } from '../config-file.ts';
import { print } from '../terminal.ts';

/** On a machine with memory to spare, V8 lets the heap reach four times what is in use before it collects. */
const HEAP_GROWTH_PERCENT = 30;

export async function run(options: CommonOptions & { config?: string }): Promise<void> {
  setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
  const first =
    options.config === undefined ? undefined : { accepted: await loadFile(options.config), author: author() };
  // A signal that comes during the first commit lets it finish.
  const signalled = new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, resolve);
  });
  const stop = await startService({ stateDir: stateDirOf(options), first });
  print(['weir: ready']);
  await signalled;
  await stop();
  // A client that says nothing must not keep the process alive.
  setTimeout(() => process.exit(), 1000).unref();
}

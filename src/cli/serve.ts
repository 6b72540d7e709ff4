import { setFlagsFromString } from 'node:v8';
import { startService, type Service, type ServiceOptions } from '../service/service.ts';
import { print } from './terminal.ts';

export type { First } from '../service/gateway.ts';

/** On a machine with memory to spare, V8 lets the heap reach four times what is in use before it collects. */
const HEAP_GROWTH_PERCENT = 30;

/** Runs the service until a signal ends it. `started` may finish setting it up. */
export async function serve(
  prepare: () => Promise<ServiceOptions>,
  started?: (service: Service) => Promise<void>,
): Promise<void> {
  setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
  const options = await prepare();
  // A signal that comes during the first commit lets it finish.
  const signalled = new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, resolve);
  });
  const service = await startService(options);
  try {
    await started?.(service);
    print(['weir: ready']);
    await signalled;
  } finally {
    await service.stop();
    // A client that says nothing must not keep the process alive.
    setTimeout(() => process.exit(), 1000).unref();
  }
}

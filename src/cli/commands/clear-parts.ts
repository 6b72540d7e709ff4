// What `weir clear` can clear with the configuration left in force.
import type { ConnectionFilter } from '../../service/watching/protocol.ts';
import { author } from '../author.ts';
import { call, type CommonOptions } from '../client.ts';
import { print, printJson } from '../terminal.ts';
import { CLEARED } from '../views/cleared.ts';

const report = (result: object, line: string, { json }: CommonOptions): void =>
  json ? printJson(result) : print([line]);

export async function clearCounters(
  device: string | undefined,
  name: string | undefined,
  options: CommonOptions,
): Promise<void> {
  const result = await call(options, 'clearCounters', { interface: device, name });
  report(result, CLEARED.counters(result), options);
}

export async function clearAutoClasses(
  device: string | undefined,
  name: string | undefined,
  options: CommonOptions,
): Promise<void> {
  const result = await call(options, 'clearAutoClasses', { interface: device, name: name?.normalize('NFC') });
  report(result, CLEARED.autoClasses(result), options);
}

export async function clearConnections(filter: ConnectionFilter, options: CommonOptions): Promise<void> {
  const result = await call(options, 'clearConnections', { filter, author: author() });
  report(result, CLEARED.connections(result), options);
}

import type { LogEntry } from '../../service/protocol.ts';

export function drawLog(entries: readonly LogEntry[]): string[] {
  return entries.map(({ time, level, message }) => `${time.replace(/\.\d+/, '')} ${level}: ${message}`);
}

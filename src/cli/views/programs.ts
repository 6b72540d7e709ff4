import { printable } from '../../net/text.ts';
import type { ProgramReport } from '../../service/protocol.ts';
import { table } from '../table.ts';

/** Nothing if there are none. */
export function drawPrograms(programs: readonly ProgramReport[]): string[] {
  if (programs.length === 0) return [];
  return table(
    ['Program', 'Interface', 'State', 'Process', 'Restarts', 'Last complaint'].map((title) => ({ title })),
    programs.map((it) => [
      it.family === 6 ? `${it.program} -6` : it.program,
      it.interface ?? '-',
      it.state,
      String(it.pid ?? '-'),
      String(it.restarts),
      printable(it.complaint ?? ''),
    ]),
  );
}

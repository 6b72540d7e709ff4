// The keys that say what SNMP keeps and tells of classes.
import { grouped } from '../../net/text.ts';
import type { Context } from '../context.ts';
import { LIMITS } from '../limits.ts';
import type { Salvaged } from '../problems.ts';
import { flag, whole } from '../values.ts';
import type { CbqSection } from './schema.ts';
import { shortTime } from './tuning.ts';

export const HISTORY = {
  milliseconds: { least: 20, most: 72_000_000, usual: 1000 },
  depth: { least: 10, most: 1000, usual: 60 },
};

export const classWatchKeys = {
  history: flag.optional().meta({ description: "Keep a ring of the class's statistics for SNMP", byDefault: 'false' }),
  'notify-unsatisfied': flag
    .optional()
    .meta({ description: 'Send xtmUnsatisfied when it has a backlog and gets less than its rate', byDefault: 'false' }),
};

export const interfaceWatchKeys = {
  'history-interval': shortTime(HISTORY.milliseconds.least * 1000, HISTORY.milliseconds.most * 1000)
    .optional()
    .meta({ description: "The time between the samples of its classes' history", byDefault: '1s' }),
  'history-depth': whole('history depth', HISTORY.depth.least, HISTORY.depth.most)
    .optional()
    .meta({ description: 'How many samples each class keeps', byDefault: String(HISTORY.depth.usual) }),
};

export function checkWatching(section: Salvaged<CbqSection>, { problems, snmp }: Context): void {
  let samples = 0;
  for (const [device, { classes = [], 'history-depth': depth = HISTORY.depth.usual } = {}] of Object.entries(section)) {
    const warnOfFirst = (key: keyof typeof classWatchKeys, without: string): void => {
      const at = classes.findIndex((it) => it?.[key]);
      if (at >= 0)
        problems.warn(
          ['cbq', device, 'classes', at, key],
          `${key} has no effect without ${without}`,
          'see the snmp section',
        );
    };
    if (!snmp) warnOfFirst('history', 'SNMP');
    if (!snmp?.notifies) warnOfFirst('notify-unsatisfied', 'a target to notify');
    for (const it of classes) if (it?.history) samples += depth;
    if (samples <= LIMITS.historySamples) continue;
    const message = `the classes' history would hold more than ${grouped(LIMITS.historySamples)} samples`;
    problems.errorInKey(['cbq', device], message, 'lower history-depth, or keep history for fewer classes');
    return;
  }
}

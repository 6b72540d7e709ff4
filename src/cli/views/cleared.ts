import { count } from '../../net/text.ts';

export const CLEARED = {
  counters: ({ classes }: { classes: number }): string =>
    `Cleared the counters of ${count(classes, 'class', 'classes')}.`,
  autoClasses: ({ classes }: { classes: number }): string => `Removed ${count(classes, 'auto class', 'auto classes')}.`,
  connections: ({ connections }: { connections: number }): string => `Ended ${count(connections, 'connection')}.`,
};

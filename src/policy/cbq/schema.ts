import * as z from 'zod';
import { QUEUE_KINDS } from '../../pipeline/model.ts';
import { SYN_PROTECTIONS } from '../../pipeline/state.ts';
import { fragmentRuleSchema } from '../fragments.ts';
import { framingKeys } from '../framing.ts';
import { LIMITS } from '../limits.ts';
import { markSchema } from '../mark.ts';
import { matchSchema } from '../match-schema.ts';
import { choice, description, flag, interfaceName, name, rate, since, whole } from '../values.ts';
import { ageingKeys, autoClassSchema } from './auto-class.ts';
import { tuningKeys } from './tuning.ts';
import { classWatchKeys, interfaceWatchKeys } from './watching.ts';

export const DEFAULT_PRIORITY = 3;
export const DEFAULT_ORDER = 100;
export const ORPHAN = 'orphan';
export const RESERVED_NAMES = ['input', 'output', 'interface', ORPHAN];
export const isOrphan = (parent: string): boolean => parent.length === ORPHAN.length && parent.toLowerCase() === ORPHAN;

const duringSchema = z.strictObject({
  name: name.describe('A schedule'),
  rate: rate.optional().meta({ description: 'The rate while it is active', byDefault: "the class's" }),
  'max-rate': rate.optional().meta({ description: 'The max-rate while it is active', byDefault: "the class's" }),
});

export const classSchema = z.strictObject({
  name: name.describe('Any printable text, unique on its interface'),
  parent: name.describe('A class, input or output for a root, or orphan to keep it out of the trees'),
  rate: rate.describe('The guarantee, and for a root the limit too; 0 only borrows'),
  'max-rate': rate
    .optional()
    .meta({ description: 'The most that the class may reach by borrowing', byDefault: "its ancestors' limit" }),
  during: z
    .array(duringSchema)
    .max(LIMITS.duringPerClass)
    .optional()
    .describe('Other rates for the times of schedules; the first active entry wins'),
  bounded: flag.optional().meta({ description: 'Never borrow. With rate 0, drop and count', byDefault: 'false' }),
  priority: whole('priority', 1, 7)
    .optional()
    .meta({
      description: 'Who gets spare bandwidth: 1 first, 7 last',
      byDefault: `the parent's, else ${DEFAULT_PRIORITY}`,
    }),
  order: whole('order', 0, 2 ** 31 - 1)
    .optional()
    .meta({ description: 'Siblings are tried by rising order, then as listed', byDefault: String(DEFAULT_ORDER) }),
  match: matchSchema
    .optional()
    .meta({ description: "Which of the parent's packets the class takes", byDefault: 'all' }),
  mark: markSchema.optional().describe('A DSCP, or tos and mask, written into the packets that end in this class'),
  ...since(2, {
    'borrow-mark': markSchema
      .optional()
      .describe('Written in place of mark into the packets that arrive above its rate'),
  }),
  queue: choice('queue', QUEUE_KINDS).optional().meta({
    description: 'Where the packets of the class wait',
    byDefault: "the parent's, else fq_codel if the kernel has it, else fifo",
  }),
  ...since(1, { ...tuningKeys, ...classWatchKeys }),
  ...since(3, {
    'auto-class': autoClassSchema.optional().describe('Give each host or range a child, on its first packet'),
    'connection-accounting': flag
      .optional()
      .meta({ description: 'Log its connections when they end', byDefault: "the parent's, else false" }),
    'drop-events': flag.optional().meta({ description: 'Log what it drops', byDefault: 'false' }),
    'syn-protect': choice('protection', SYN_PROTECTIONS).optional().meta({
      description: 'Reset half-open connections, or keep them from the server',
      byDefault: "the parent's, else disabled",
    }),
  }),
  enabled: flag
    .optional()
    .meta({ description: 'False takes the class and its descendants out of the tree', byDefault: 'true' }),
  description: description.optional().describe('A note for people'),
});

export const cbqSchema = z.record(
  interfaceName as z.ZodType<string, string>,
  z.strictObject({
    ...framingKeys,
    ...interfaceWatchKeys,
    'max-classes': whole('number of classes', 0, LIMITS.classesPerInterface)
      .optional()
      .meta({
        description: 'The most classes that the interface may have',
        byDefault: String(LIMITS.classesPerInterface),
      }),
    ...since(3, {
      ...ageingKeys,
      fragments: fragmentRuleSchema.optional().describe('Count and control IP fragments, in both directions'),
    }),
    classes: z.array(classSchema).max(LIMITS.classesPerInterface).optional().describe('The input and output trees'),
  }),
);

export type ClassEntry = z.output<typeof classSchema>;
export type CbqSection = z.output<typeof cbqSchema>;

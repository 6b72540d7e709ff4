import * as z from 'zod';
import { QUEUE_KINDS } from '../../pipeline/model.ts';
import { framingKeys } from '../framing.ts';
import { LIMITS } from '../limits.ts';
import { markSchema } from '../mark.ts';
import { matchSchema } from '../match.ts';
import { choice, description, flag, interfaceName, name, rate, whole } from '../values.ts';

export const DEFAULT_PRIORITY = 3;
export const DEFAULT_ORDER = 100;
export const RESERVED_NAMES = ['input', 'output', 'interface', 'orphan'];

const classSchema = z.strictObject({
  name: name.describe('Any printable text, unique on its interface'),
  parent: name.describe('A class, or input or output for a root'),
  rate: rate.describe('The guarantee; for a root, also the limit. 0 only borrows'),
  'max-rate': rate.optional().describe('The most that the class may reach by borrowing'),
  bounded: flag.optional().describe('Never borrow. With rate 0, drop and count'),
  priority: whole('priority', 1, 7)
    .optional()
    .describe(`Who gets spare bandwidth: 1 first, 7 last. The parent's by default, else ${DEFAULT_PRIORITY}`),
  order: whole('order', 0, 2 ** 31 - 1)
    .optional()
    .describe(`Siblings are tried by rising order, then as listed. ${DEFAULT_ORDER} by default`),
  match: matchSchema.optional().describe("Which of the parent's packets the class takes; all by default"),
  mark: markSchema.optional().describe('A DSCP, or tos and mask, written into the packets that end in this class'),
  queue: choice('queue', QUEUE_KINDS)
    .optional()
    .describe("The queue of the class. The parent's by default, else fq_codel where the kernel has it, else fifo"),
  description: description.optional().describe('A note for people'),
});

export const cbqSchema = z.record(
  interfaceName as z.ZodType<string, string>,
  z.strictObject({
    ...framingKeys,
    classes: z.array(classSchema).max(LIMITS.classesPerInterface).optional().describe('The input and output trees'),
  }),
);

export type ClassEntry = z.output<typeof classSchema>;
export type CbqSection = z.output<typeof cbqSchema>;

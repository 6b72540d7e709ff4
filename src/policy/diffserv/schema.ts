import * as z from 'zod';
import { DROPPER_TYPES, METER_TYPES, QUEUE_KINDS } from '../../pipeline/model.ts';
import { framingKeys } from '../framing.ts';
import { LIMITS } from '../limits.ts';
import { markSchema } from '../mark.ts';
import { matchSchema } from '../match-schema.ts';
import { choice, description, flag, interfaceName, name, rate, whole } from '../values.ts';
import { probability, share, size } from './values.ts';

/** What may stand where an element is named, without being listed. */
export const [DROP, FORWARD] = ['drop', 'forward'];
export const RESERVED_NAMES = [DROP, FORWARD, 'input', 'output'];
export const RANDOM_DEFAULTS = { probability: '10%', weight: 64 };

const common = {
  name: name.describe('Any printable text, unique in its chain'),
};
const noted = { description: description.optional().describe('A note for people') };
const onward = (what: string): z.ZodOptional<typeof name> =>
  name.optional().meta({ description: what, byDefault: FORWARD });
const burst = size(0, LIMITS.burstBytes);
const depth = size(1, LIMITS.burstBytes);

const classifierSchema = z.strictObject({
  ...common,
  stage: name
    .optional()
    .meta({ description: 'The set of classifiers that it belongs to, which a next may name', byDefault: 'the first' }),
  precedence: whole('precedence', 0, 2 ** 32 - 1)
    .optional()
    .meta({ description: 'In a stage the highest is tried first, and equals as listed', byDefault: '0' }),
  match: matchSchema.optional().meta({ description: 'Which packets it takes', byDefault: 'all' }),
  next: onward('Where those go'),
  ...noted,
});

const meterSchema = z.strictObject({
  ...common,
  type: choice('meter type', METER_TYPES)
    .optional()
    .meta({ description: 'One bucket, or the two of RFC 2697 or RFC 2698', byDefault: 'token-bucket' }),
  rate: rate.describe('The committed rate'),
  burst: burst.describe('The committed burst'),
  'excess-burst': burst.optional().describe("An srtcm's second bucket"),
  'peak-rate': rate.optional().describe("A trtcm's peak rate"),
  'peak-burst': burst.optional().describe("A trtcm's peak burst"),
  'colour-aware': flag
    .optional()
    .meta({ description: 'Take AFx2 as yellow at best, and AFx3 as red', byDefault: 'false' }),
  conform: onward('Where green packets go'),
  exceed: name.describe('Where yellow packets go, or all that a token bucket does not pass'),
  violate: name.optional().describe('Where the red packets of an srtcm or a trtcm go'),
  ...noted,
});

const actionSchema = z.strictObject({
  ...common,
  mark: markSchema.optional().describe('A DSCP, or tos and mask, to write'),
  count: flag.optional().meta({ description: 'Count packets, and refuse a kernel that cannot', byDefault: 'false' }),
  drop: flag.optional().meta({ description: 'Drop packets, and count them under this name', byDefault: 'false' }),
  next: onward('Where packets go afterwards'),
  ...noted,
});

const dropperSchema = z.strictObject({
  ...common,
  type: choice('dropper type', DROPPER_TYPES)
    .optional()
    .meta({ description: 'Drop the newest packet, the oldest, or early by chance (RED)', byDefault: 'tail' }),
  limit: depth.describe("The queue's length at which it always drops"),
  'min-threshold': depth.optional().describe('The average length at which a random dropper begins'),
  'max-threshold': depth.optional().describe('The average length past which it drops all'),
  probability: probability
    .optional()
    .meta({ description: 'The chance of a drop at max-threshold', byDefault: RANDOM_DEFAULTS.probability }),
  weight: whole('weight', 2, 2 ** 16)
    .optional()
    .meta({
      description: 'A power of two: each packet moves the average by one part in this many',
      byDefault: String(RANDOM_DEFAULTS.weight),
    }),
  ecn: flag
    .optional()
    .meta({ description: 'Mark packets that are capable of ECN, in place of a random drop', byDefault: 'false' }),
  next: name.describe('The queue that it watches, or a mark that leads there'),
  ...noted,
});

const inputKeys = {
  priority: whole('priority', 0, 2 ** 32 - 1)
    .optional()
    .meta({ description: 'A priority scheduler serves the highest first', byDefault: '0' }),
  'min-rate': share
    .optional()
    .describe(
      "Its weight in a weighted scheduler, and its guarantee in a priority one; a percentage is of the chain's rate",
    ),
  'max-rate': share.optional().describe('The most that it may send'),
  next: name.optional().meta({ description: 'The scheduler that serves it', byDefault: 'the line' }),
};

const queueSchema = z.strictObject({
  ...common,
  ...inputKeys,
  queue: choice('queue', QUEUE_KINDS).optional().meta({
    description: 'The kind of a queue that has no dropper',
    byDefault: 'fq_codel if the kernel has it, else fifo',
  }),
  ...noted,
});

const schedulerSchema = z.strictObject({
  ...common,
  method: choice('method', ['priority', 'wrr', 'wfq']).describe(
    'Strict priority, or shares of bytes by min-rate; wrr and wfq are the same',
  ),
  ...inputKeys,
  ...noted,
});

const list = <Entry extends z.ZodType>(entry: Entry, what: string): z.ZodOptional<z.ZodArray<Entry>> =>
  z.array(entry).max(LIMITS.elementsOfAKind).optional().describe(what);

const chainSchema = z.strictObject({
  rate: rate.optional().meta({ description: 'The rate of the line, which the queues share', byDefault: 'no limit' }),
  start: name.optional().meta({
    description: 'The stage or element that every packet starts at',
    byDefault: 'the classifiers that have no stage',
  }),
  classifiers: list(classifierSchema, 'What sorts packets by their headers'),
  meters: list(meterSchema, 'What sorts them by their rate'),
  actions: list(actionSchema, 'What marks, counts or drops them'),
  droppers: list(dropperSchema, "What drops them by a queue's length"),
  queues: list(queueSchema, 'Where they wait'),
  schedulers: list(schedulerSchema, 'What chooses among queues'),
  ...noted,
});

export const diffservSchema = z.record(
  interfaceName as z.ZodType<string, string>,
  z.strictObject({
    ...framingKeys,
    input: chainSchema.optional().describe('The chain for what arrives'),
    output: chainSchema.optional().describe('The chain for what leaves'),
  }),
);

export type DiffservSection = z.output<typeof diffservSchema>;
export type Chain = z.output<typeof chainSchema>;

/** The singular of each list of a chain. */
export const KINDS = {
  classifiers: 'classifier',
  meters: 'meter',
  actions: 'action',
  droppers: 'dropper',
  queues: 'queue',
  schedulers: 'scheduler',
} as const;
export type List = keyof typeof KINDS;
export const LISTS = Object.keys(KINDS) as List[];
export type EntryOf<Name extends List> = NonNullable<Chain[Name]>[number];

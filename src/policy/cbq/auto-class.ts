// The keys that let a class grow children by itself, and what the children are told apart by.
import * as z from 'zod';
import { ALL_MACS } from '../../net/mac.ts';
import { formatRate } from '../../net/rate.ts';
import { quote } from '../../net/text.ts';
import type { Match } from '../../pipeline/match.ts';
import { MAX_DEPTH, type Direction } from '../../pipeline/model.ts';
import type { Growth, Piece } from '../../pipeline/state.ts';
import { LIMITS } from '../limits.ts';
import type { Problems } from '../problems.ts';
import { choice, flag, rate, timeout, whole } from '../values.ts';
import type { ClassNode } from './tree.ts';

export const AGE = { least: 10, most: 36_000, usual: '1h' };
export const MOST_DIVISOR = 2 ** 31 - 1;

/** In the order of the levels, each with the keys that name it. */
const PIECES = [
  ['src', 'src', 'src-domain'],
  ['dst', 'dst', 'dst-domain'],
  ['protocol', 'protocol'],
  ['srcPort', 'src-port'],
  ['dstPort', 'dst-port'],
  ['tos', 'dscp', 'tos'],
] as const;

const divisor = whole('divisor', 0, MOST_DIVISOR).optional();

export const autoClassSchema = z.strictObject({
  rate: rate.optional().meta({ description: "Each child's guarantee, while the parent has some left", byDefault: '0' }),
  'max-rate': rate.optional().meta({ description: 'The most that each may reach', byDefault: "the parent's limit" }),
  bounded: flag.optional().meta({ description: 'Each is held to rate', byDefault: 'false' }),
  depth: whole('depth', 1, PIECES.length)
    .optional()
    .meta({ description: "The levels to spread the match's keys over", byDefault: '1' }),
  'src-divisor': divisor.meta({
    description: 'Cut each range of src into this many children',
    byDefault: 'one a host',
  }),
  'dst-divisor': divisor.meta({ description: 'The same for dst', byDefault: 'one a host' }),
  'resolve-names': flag
    .optional()
    .meta({ description: "Name a host's class from its lease, or else from reverse DNS", byDefault: 'false' }),
  limit: whole('number of classes', 0, LIMITS.classesPerInterface)
    .optional()
    .meta({ description: 'The most auto classes under this class', byDefault: String(LIMITS.autoClasses) }),
  enabled: flag.optional().meta({ description: 'False removes them, and keeps these settings', byDefault: 'true' }),
});

export const ageingKeys = {
  'auto-class-ageing': choice('ageing', ['periodic', 'never'])
    .optional()
    .meta({ description: 'Whether idle auto classes are removed', byDefault: 'periodic' }),
  'auto-class-age': timeout(AGE.least, AGE.most)
    .optional()
    .meta({ description: 'How long one may go without a packet', byDefault: AGE.usual }),
};

/** The entries of a running configuration that the service has added to it. The level of a child is 1. */
export const autoEntries = new WeakMap<object, { readonly growth: Growth; readonly level: number }>();

function piecesOf({ conditions, operator }: Match, { entry }: ClassNode, direction: Direction): Piece[] {
  const divisorOf = (field: Piece['field']): number =>
    field === 'src' || field === 'dst' ? (entry['auto-class']?.[`${field}-divisor`] ?? 0) : 0;
  const pieces = PIECES.flatMap(([field, ...keys]): Piece[] => {
    const condition = conditions.find(({ key }) => keys.some((it) => it === key));
    if (condition === undefined) return [];
    const set = condition.box[field];
    const isOpen = condition.domains !== undefined || (set?.at(-1)?.to ?? 0n) >= ALL_MACS.from;
    const divisor = divisorOf(field);
    return [{ field, divisor, ranges: isOpen || (operator === 'or' && divisor === 0) ? undefined : set }];
  });
  return pieces.length > 0 ? pieces : [{ field: direction === 'input' ? 'dst' : 'src', ranges: undefined, divisor: 0 }];
}

export function growthOf(node: ClassNode, direction: Direction): Growth | undefined {
  const made = autoEntries.get(node.entry);
  if (made) return made.level < made.growth.levels.length ? made.growth : undefined;
  const settings = node.entry['auto-class'];
  if (settings === undefined || settings.enabled === false || node.match === undefined) return undefined;
  const pieces = piecesOf(node.match, node, direction);
  const singles = Math.min(settings.depth ?? 1, pieces.length) - 1;
  return { owner: node.name, levels: [...pieces.slice(0, singles).map((it) => [it]), pieces.slice(singles)] };
}

interface Place {
  readonly direction: Direction;
  readonly depth: number;
  /** The most that the class can reach at any time. */
  readonly peak: number;
}

export function checkAutoClass(node: ClassNode, { direction, depth, peak }: Place, problems: Problems): void {
  const [settings, name] = [node.entry['auto-class'], quote(node.name)];
  const growth = settings && growthOf(node, direction);
  if (!growth) return;
  const path = [...node.path, 'auto-class'];
  const { rate = 0, 'max-rate': most, bounded } = settings;
  if (peak === 0 && !problems.failed)
    problems.error(path, `class ${name} drops, so it cannot have auto classes`, 'give it a rate');
  if (depth + growth.levels.length > MAX_DEPTH) {
    const message = `the auto classes of ${name} would be ${depth + growth.levels.length} levels deep`;
    problems.error(path, `${message}, and the kernel allows ${MAX_DEPTH}`, 'move it nearer the root');
  }
  if (bounded && rate === 0)
    problems.error(
      [...path, 'bounded'],
      'bounded auto classes without a rate would drop every packet',
      'set their rate',
    );
  if (most !== undefined && (most === 0 || most < rate)) {
    const why = most === 0 ? 'is 0' : `is below their rate of ${formatRate(rate)}`;
    problems.error([...path, 'max-rate'], `the auto classes' max-rate ${why}`, 'raise it, or remove it');
  } else if (bounded && (most ?? 0) > rate) {
    problems.warn([...path, 'max-rate'], 'bounded auto classes cannot reach their max-rate', 'remove one of the two');
  }
  if (rate > (node.entry.rate ?? Infinity))
    problems.warn([...path, 'rate'], `class ${name} has less than this, so no auto class gets a guarantee`, 'lower it');
  if ((settings.depth ?? 1) > growth.levels.length)
    problems.warn([...path, 'depth'], `the match has keys for a depth of ${growth.levels.length}`, 'lower it');
  for (const end of ['src', 'dst'] as const) {
    if (settings[`${end}-divisor`] && !growth.levels.flat().some(({ field, ranges }) => field === end && ranges))
      problems.error([...path, `${end}-divisor`], `the match has no range in ${end} to divide`, `add ${end} to it`);
  }
}

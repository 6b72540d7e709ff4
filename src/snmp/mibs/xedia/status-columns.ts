// The columns that say how a class is doing.
import { RATE_TOLERANCE } from '../../../monitor/classes/samples.ts';
import { quote } from '../../../net/text.ts';
import { spellProblem } from '../../engine/sets.ts';
import type { Column } from '../../smi/declare.ts';
import { gauge32, oneOf, within } from '../../smi/syntax.ts';
import type { ClassRow } from '../../state/classes.ts';
import type { Sources } from '../../state/sources.ts';
import { displayString, rowStatus, truthValue } from '../base/conventions.ts';
import { column, type OpenClass } from './class-column.ts';
import { idleAncestor, lackOf, objectionTo, stateOf } from './class-rows.ts';

const FRAME_BYTES = 1514;

interface Condition {
  readonly status: 'up' | 'down' | 'downConflict' | 'autoClassActive';
  readonly message: string;
}

const down = (message: string): Condition => ({ status: 'down', message });
const IN_USE: Condition = { status: 'up', message: 'in use' };
const MADE: Condition = { status: 'autoClassActive', message: 'made for its traffic, and not saved' };

function draftObjection(row: ClassRow, { host }: Sources): Condition | undefined {
  const problem = row.isDraft && lackOf(row.entry) === undefined ? objectionTo(host.running.config, row) : undefined;
  return (
    problem && { status: problem.path.at(-1) === 'parent' ? 'down' : 'downConflict', message: spellProblem(problem) }
  );
}

function conditionOf(row: ClassRow, sources: Sources): Condition {
  const { host } = sources;
  if (row.policy !== undefined) {
    if (!host.compiled.counted.has(row.policy)) return down('its interface is missing, or the shaping is cleared');
    const inUse = row.live?.watch?.isAuto ? MADE : IN_USE;
    return host.isInForce ? inUse : down('the configuration is not fully in force; see "show system"');
  }
  const lack = lackOf(row.entry);
  if (lack !== undefined) return down(lack);
  if (stateOf(row) === 'notInService') return draftObjection(row, sources) ?? down('the row is not in service');
  return down(`its ancestor ${quote(idleAncestor(host.running.config, row)?.name ?? '')} is not active`);
}

function useOf(row: ClassRow, { meter }: Sources): 'atLimit' | 'underLimit' | 'overLimit' {
  const [measured, rate] = [meter.sampleOf(row)?.treeMeasuredRate ?? 0, row.live?.rate ?? 0];
  if (measured > rate * (1 + RATE_TOLERANCE)) return 'overLimit';
  return measured > rate * (1 - RATE_TOLERANCE) ? 'atLimit' : 'underLimit';
}

function queuePackets({ policy = '', name }: ClassRow, { host: { compiled } }: Sources): number {
  const place = compiled.counted.get(policy);
  const leaf = place && compiled.plan.trees.get(place.device)?.classes.get(place.classes.get(name)?.leaf ?? 0)?.leaf;
  // CoDel's limit counts the memory of packets, which is about twice their length.
  return leaf ? Math.floor(leaf.limitBytes / FRAME_BYTES / (leaf.kind === 'fifo' ? 1 : 2)) : 0;
}

export const STATUS_COLUMNS: readonly Column<ClassRow, OpenClass>[] = [
  column(
    22,
    'OperStatus',
    oneOf('up', 'down', 'downConflict', 'autoClassActive'),
    'Whether the kernel has the class; autoClassActive for an auto class, and downConflict for a new row that a commit would refuse.',
    (row, sources) => conditionOf(row, sources).status,
  ),
  column(23, 'OperMsg', displayString, 'Why.', (row, sources) => conditionOf(row, sources).message),
  column(
    24,
    'BwUse',
    oneOf('atLimit', 'underLimit', 'overLimit'),
    'Its measured rate, with its descendants, beside its guarantee; atLimit is within a tenth.',
    useOf,
  ),
  column(
    25,
    'Unsatisfied',
    truthValue,
    'Whether it had a backlog at the last two readings, and less than nine tenths of its guarantee between them.',
    (row, { meter }) => meter.sampleOf(row)?.isUnsatisfied ?? false,
  ),
  column(26, 'QueueSize', within(gauge32, 0, 2048), 'How many full frames its queue holds.', queuePackets),
  column(
    27,
    'RowStatus',
    rowStatus,
    'A row needs a parent and a rate to become active. One that is taken out of service stays in the configuration, with enabled: false.',
    (row, sources) => (draftObjection(row, sources) ? 'notReady' : stateOf(row)),
    // CLASS_CREATION acts on it, once the other columns are set.
    () => undefined,
  ),
];

// SET: the checks of RFC 3416 in their order, and then one commit.
import { wordsAt } from '../../config/changes.ts';
import { evaluate, type Accepted } from '../../config/evaluate.ts';
import { explain, isRefusal } from '../../net/refusal.ts';
import type { Problem } from '../../policy/problems.ts';
import { isTable, type Creation } from '../smi/declare.ts';
import type { Row } from '../smi/rows.ts';
import type { Syntax } from '../smi/syntax.ts';
import type { Leaf, MibTree } from '../smi/tree.ts';
import type { Sources } from '../state/sources.ts';
import { MALFORMED, Reader, TAG, type Value } from '../wire/ber.ts';
import type { Binding } from '../wire/pdu.ts';
import { Edit, SetError, type Assignment } from './edit.ts';
import type { View } from './view.ts';

const creationOf = ({ group }: Leaf): Creation<Row> | undefined => (isTable(group) ? group.creation : undefined);

function valueOf({ tag, content }: Binding, { type, bounds: [least, most], labels }: Syntax): Value {
  const reader = new Reader(content.bytes, content.at, content.end);
  if (tag === TAG.oid) return reader.asOid();
  if (tag === TAG.octets || tag === TAG.ipAddress) {
    const bytes = reader.rest();
    if (bytes.length >= least && bytes.length <= most) return bytes;
    throw new SetError('wrongLength', `the ${type} must have ${least} to ${most} octets`);
  }
  const value = reader.asInteger();
  if (labels ? Object.values(labels).includes(value) : value >= least && value <= most) return value;
  throw new SetError(
    'wrongValue',
    labels ? `${value} is not among its values` : `the value must be from ${least} to ${most}`,
  );
}

/** Gives a failure the status and the index that it lacks. */
function blaming<T>(at: number, step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (error === MALFORMED) throw new SetError('wrongEncoding', 'the value is malformed', at);
    if (isRefusal(error)) throw new SetError('wrongValue', explain(error), at);
    if (error instanceof SetError) error.at ??= at;
    throw error;
  }
}

function check(binding: Binding, at: number, view: View, tree: MibTree, sources: Sources): Assignment {
  if (!view.has(binding.oid)) throw new SetError('noAccess', 'the object is outside the view');
  const leaf = tree.holding(binding.oid);
  if (!leaf?.column.write)
    throw new SetError('notWritable', leaf ? 'the object is read-only' : 'there is no such object');
  const { syntax } = leaf.column;
  if (binding.tag !== syntax.tag) throw new SetError('wrongType', `the value must be of the type ${syntax.type}`);
  const [value, index] = [syntax.decode(valueOf(binding, syntax)), binding.oid.slice(leaf.oid.length)];
  if (leaf.group.rows(sources).find(index) ?? creationOf(leaf)?.allows(index, sources))
    return { at, leaf, index, value };
  throw new SetError('noCreation', 'there can be no such instance');
}

/** A row's columns are written in the order of their numbers, so that the order of the bindings makes no difference. */
function changeRow(assignments: readonly [Assignment, ...Assignment[]], edit: Edit): void {
  const [{ leaf, index, at: first }] = assignments;
  const assign = (row: Row): void => {
    for (const { at, leaf, value } of assignments.toSorted((a, b) => a.leaf.column.id - b.leaf.column.id)) {
      edit.at = at;
      blaming(at, () => leaf.column.write?.(row, value, edit));
    }
  };
  const creation = creationOf(leaf);
  edit.at = first;
  if (creation) blaming(first, () => creation.change(index, assignments, edit, assign));
  else assign(leaf.group.rows(edit.sources).find(index) as Row);
}

export const firstError = (problems: readonly Problem[]): Problem | undefined =>
  problems.find(({ severity }) => severity === 'error');
export const spellProblem = ({ message, fix }: Problem): string => (fix === undefined ? message : `${message}; ${fix}`);

function accept(edit: Edit): Accepted {
  const { accepted, problems } = evaluate(edit.config);
  if (accepted) return accepted;
  const problem = firstError(problems) as Problem;
  const path = wordsAt(edit.config, problem.path);
  throw new SetError('inconsistentValue', edit.onRefusal(path, spellProblem(problem)), edit.blame(path));
}

/** Throws a `SetError`, and then nothing has changed. The caller has the turn to commit. */
export async function applySet(
  bindings: readonly Binding[],
  view: View,
  tree: MibTree,
  sources: Sources,
  commit: (next: Accepted, at: number) => Promise<void>,
): Promise<void> {
  const rows = new Map<string, [Assignment, ...Assignment[]]>();
  bindings.forEach((binding, place) => {
    const assignment = blaming(place + 1, () => check(binding, place + 1, view, tree, sources));
    const key = `${assignment.leaf.group.at} ${assignment.index.join()}`;
    if (!rows.get(key)?.push(assignment)) rows.set(key, [assignment]);
  });
  const { config } = sources.host.running;
  const edit = new Edit(config, sources);
  for (const assignments of rows.values()) changeRow(assignments, edit);
  edit.runChecks();
  if (edit.config !== config) await commit(accept(edit), edit.blame([]));
  edit.takeEffect();
}

// How a row of xtmClassTable comes to be, changes and goes. A draft becomes a class when it is first made active.
import { isUtf8 } from 'node:buffer';
import { isDeepStrictEqual } from 'node:util';
import { evaluate } from '../../../config/evaluate.ts';
import type { Config } from '../../../config/schema.ts';
import { derived } from '../../../net/derived.ts';
import type { Oid } from '../../../net/oid.ts';
import { isPrintable, quote } from '../../../net/text.ts';
import { autoEntries } from '../../../policy/cbq/auto-class.ts';
import { isOrphan, RESERVED_NAMES, type ClassEntry } from '../../../policy/cbq/schema.ts';
import type { Problem } from '../../../policy/problems.ts';
import { SetError, withEntry, withKeys, type Edit } from '../../engine/edit.ts';
import { checkAction, isActiveAfter, type RowState } from '../../engine/row-status.ts';
import { firstError, spellProblem } from '../../engine/sets.ts';
import type { Creation } from '../../smi/declare.ts';
import { unsized } from '../../smi/rows.ts';
import { MAX_NAME_OCTETS } from '../../state/class-names.ts';
import { DRAFTS, type Draft, type DraftEntry } from '../../state/classes.ts';
import type { Sources } from '../../state/sources.ts';
import { rowStatus, type RowAction } from '../base/conventions.ts';
import { OpenClass } from './class-column.ts';

export const classesOf = ({ cbq }: Config, device: string): readonly ClassEntry[] => cbq?.[device]?.classes ?? [];

/** What keeps a class from being active, whatever the others are. */
export function lackOf(entry: DraftEntry): string | undefined {
  if (isOrphan(entry.parent ?? 'orphan')) return 'the class is an orphan; set xtmClassParent';
  return entry.rate === undefined ? 'the class has no rate; set xtmClassRate' : undefined;
}

/** The first ancestor that is out of service or an orphan. */
export function idleAncestor(config: Config, { device, entry }: Draft): ClassEntry | undefined {
  const classes = classesOf(config, device);
  const seen = new Set<ClassEntry>();
  for (
    let name = entry.parent, above;
    (above = classes.find((it) => it.name === name)) && !seen.has(above);
    name = above.parent
  ) {
    if (above.enabled === false || isOrphan(above.parent)) return above;
    seen.add(above);
  }
  return undefined;
}

/** Each takes a check of the whole configuration, so it is kept until that or the draft itself changes. */
const objections = derived<Config, WeakMap<DraftEntry, Problem | undefined>>(() => new WeakMap());

/** What a commit would say of the draft. */
export function objectionTo(config: Config, { device, entry }: Draft): Problem | undefined {
  const known = objections(config);
  if (!known.has(entry)) {
    const classes = withEntry<DraftEntry>(classesOf(config, device), entry.name, entry);
    const cbq = { ...config.cbq, [device]: withKeys<object>(config.cbq?.[device], { classes }) };
    known.set(entry, firstError(evaluate({ ...config, cbq }).problems));
  }
  return known.get(entry);
}

export function stateOf({ entry, isDraft }: Draft & { readonly isDraft: boolean }): RowState {
  if (lackOf(entry) !== undefined) return 'notReady';
  return isDraft || entry.enabled === false ? 'notInService' : 'active';
}

export function store(edit: Edit, device: string, name: string, entry: ClassEntry | undefined): void {
  edit.set(['cbq', device, 'classes'], withEntry(classesOf(edit.config, device), name, entry));
}

/** The row that an index would make. The name must be one that the configuration keeps as it is. */
function newRow([ifIndex = 0, ...rest]: Oid, { interfaces }: Sources): Draft | undefined {
  const [bytes, port] = [unsized(rest), interfaces.rows.find([ifIndex])];
  if (!port || port.link?.type === 'loopback' || !bytes?.length || bytes.length > MAX_NAME_OCTETS || !isUtf8(bytes))
    return undefined;
  const name = bytes.toString();
  const isFit =
    isPrintable(name) && name === name.trim().normalize('NFC') && !RESERVED_NAMES.includes(name.toLowerCase());
  return isFit ? { device: port.name, entry: { name } } : undefined;
}

const draftsMade = new WeakMap<Edit, number>();

function makeRoomForDraft(edit: Edit, at: number): void {
  const made = (draftsMade.get(edit) ?? 0) + 1;
  draftsMade.set(edit, made);
  if (edit.sources.classes.draftCount + made <= DRAFTS.most) return;
  throw new SetError(
    'resourceUnavailable',
    `${DRAFTS.most} rows are being built already; activate or destroy some`,
    at,
  );
}

function mustBeReady(config: Config, draft: Draft, at: number): void {
  const problem = lackOf(draft.entry) === undefined ? objectionTo(config, draft) : undefined;
  if (problem) throw new SetError('inconsistentValue', spellProblem(problem), at);
}

export const CLASS_CREATION: Creation<OpenClass> = {
  allows: (index, sources) => newRow(index, sources) !== undefined,

  change(index, assignments, edit, assign) {
    const { classRows, classes } = edit.sources;
    const row = classRows.find(index);
    const { device, entry: known } = row ?? (newRow(index, edit.sources) as Draft);
    const { name } = known;
    if (autoEntries.has(known))
      throw new SetError('inconsistentValue', 'an auto class cannot change until it is saved');
    // A binding of another table may have changed the class already.
    const old = classesOf(edit.config, device).find((it) => it.name === name) ?? known;
    const status = assignments.findLast(({ leaf }) => leaf.column.syntax === rowStatus);
    const [before, action, at] = [row && stateOf(row), status?.value as RowAction | undefined, status?.at ?? edit.at];
    checkAction(before, action, at);
    const isStored = row !== undefined && !row.isDraft;
    const open = new OpenClass(device, old, before === 'active' && (action ?? 'active') === 'active', edit);
    assign(open);
    edit.at = at;
    if (status) edit.touch(['cbq', device, 'classes', name]);
    if (action === 'destroy') {
      if (isStored) store(edit, device, name, undefined);
      edit.afterwards(() => classes.keepDraft(device, name));
      return;
    }
    const isActive = isActiveAfter(before, action, lackOf(open.entry), at);
    if (!isActive && !isStored) {
      if (row === undefined) makeRoomForDraft(edit, at);
      if (action === 'notInService') edit.checkLast(() => mustBeReady(edit.config, open, at));
      edit.afterwards(() => classes.keepDraft(device, name, open.entry));
      return;
    }
    const entry = (
      isActive && before === 'active' ? open.entry : withKeys(open.entry, { enabled: isActive ? undefined : false })
    ) as ClassEntry;
    if (!isStored || !isDeepStrictEqual(entry, old)) store(edit, device, name, entry);
    if (!isActive || before === 'active') return;
    edit.checkLast(() => {
      const idle = idleAncestor(edit.config, { device, entry });
      if (idle) throw new SetError('inconsistentValue', `its ancestor ${quote(idle.name)} is not active`, at);
    });
  },
};

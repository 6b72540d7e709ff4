// What is on the screen, and what each key and each new sample makes of it.
import { isPrintable } from '../../net/text.ts';
import { arrange, type Arrangement, type Row } from './rows.ts';
import type { Sample } from './sample.ts';
import { SORT_NAMES } from './sort-names.ts';

export interface State {
  readonly sample: Sample;
  readonly arrangement: Arrangement;
  readonly rows: readonly Row[];
  /** The indexes of the selected row and of the first one on the screen. */
  readonly cursor: number;
  readonly scroll: number;
  /** How many rows the screen holds. */
  readonly page: number;
  readonly mode: 'browse' | 'filter' | 'help' | 'quit';
  readonly paused: boolean;
}

const MAX_FILTER_LENGTH = 64;
const NOTHING: ReadonlySet<string> = new Set();
const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(most, value));

function moveTo(state: State, index: number, wantedScroll = state.scroll): State {
  const { rows, page } = state;
  const cursor = clamp(index, 0, rows.length - 1);
  return { ...state, cursor, scroll: clamp(clamp(wantedScroll, cursor - page + 1, cursor), 0, rows.length - page) };
}

/** The cursor stays on its class, or goes to the nearest ancestor that is still shown. */
function rearrange(state: State, change: Partial<Arrangement>): State {
  const arrangement = { ...state.arrangement, ...change };
  const rows = arrange(state.sample.policies, arrangement);
  let index = -1;
  for (let row = state.rows[state.cursor]; row !== undefined && index < 0; row = row.parent) {
    const { id } = row.node;
    if (!state.sample.byId.has(id)) break;
    index = rows.findIndex(({ node }) => node.id === id);
  }
  return moveTo({ ...state, arrangement, rows }, index < 0 ? state.cursor : index);
}

/** A new order or filter is read from its top. */
const restart = (state: State, change: Partial<Arrangement>): State => moveTo(rearrange(state, change), 0);

export function initialState(
  sample: Sample,
  { sort = 'tree', filter = '', flat = false }: Partial<Arrangement>,
): State {
  const arrangement = { sort, filter, flat, reversed: false, folded: NOTHING };
  const rows = arrange(sample.policies, arrangement);
  return { sample, arrangement, rows, cursor: 0, scroll: 0, page: 1, mode: 'browse', paused: false };
}

export const withSample = (state: State, sample: Sample): State => rearrange({ ...state, sample }, {});

export const withPage = (state: State, page: number): State => moveTo({ ...state, page }, state.cursor);

function fold(state: State, isFolded: boolean): State {
  const row = state.rows[state.cursor];
  if (row === undefined) return state;
  const folded = new Set(state.arrangement.folded);
  if (isFolded && row.node.children.length > 0) folded.add(row.node.id);
  else folded.delete(row.node.id);
  return rearrange(state, { folded });
}

function foldOrClimb(state: State): State {
  const row = state.rows[state.cursor];
  if (row !== undefined && row.node.children.length > 0 && !row.isFolded) return fold(state, true);
  return row?.parent === undefined ? state : moveTo(state, state.rows.indexOf(row.parent));
}

/** Shows this many levels of classes. */
function foldBelow(state: State, levels: number): State {
  let nodes = state.sample.policies;
  for (let level = 0; level < levels; level++) nodes = nodes.flatMap(({ children }) => children);
  return rearrange(state, { folded: new Set(nodes.filter((it) => it.children.length > 0).map(({ id }) => id)) });
}

function stepSort(state: State, step: number): State {
  const sort = SORT_NAMES.at((SORT_NAMES.indexOf(state.arrangement.sort) + step) % SORT_NAMES.length);
  return restart(state, { sort, reversed: false });
}

/** Folds would hide what a filter finds. */
const setFilter = (state: State, filter: string): State =>
  filter === state.arrangement.filter ? state : restart(state, { filter, folded: NOTHING });

const clearFilter = (state: State): State => rearrange({ ...state, mode: 'browse' }, { filter: '' });
const turnPage = (state: State, step: number): State =>
  moveTo(state, state.cursor + step * state.page, state.scroll + step * state.page);

type Action = (state: State, key: string) => State;

/** Keys that act together, with their line in the help. */
export const BINDINGS: readonly { label: string; help: string; keys: Readonly<Record<string, Action>> }[] = [
  {
    label: 'Up Down, k j',
    help: 'select a class',
    keys: { 'up k': (it) => moveTo(it, it.cursor - 1), 'down j': (it) => moveTo(it, it.cursor + 1) },
  },
  {
    label: 'PgUp PgDn, b f',
    help: 'turn the page',
    keys: { 'pageup b': (it) => turnPage(it, -1), 'pagedown f': (it) => turnPage(it, 1) },
  },
  {
    label: 'Home End, g G',
    help: 'go to the first or the last row',
    keys: { 'home g': (it) => moveTo(it, 0), 'end G': (it) => moveTo(it, Infinity) },
  },
  {
    label: 'Left Right, h l',
    help: 'fold or unfold; Space and Enter do either',
    keys: {
      'left h': foldOrClimb,
      'right l': (it) => fold(it, false),
      'space return': (it) => fold(it, !it.rows[it.cursor]?.isFolded),
    },
  },
  {
    label: '1 to 8, 0',
    help: 'show that many levels, or all',
    keys: { '1 2 3 4 5 6 7 8': (it, key) => foldBelow(it, Number(key)), 0: (it) => rearrange(it, { folded: NOTHING }) },
  },
  {
    label: 's S',
    help: `sort by ${SORT_NAMES.join(', ')}`,
    keys: { s: (it) => stepSort(it, 1), S: (it) => stepSort(it, -1) },
  },
  { label: 'r', help: 'reverse the order', keys: { r: (it) => restart(it, { reversed: !it.arrangement.reversed }) } },
  {
    label: 't',
    help: 'show the tree, or its leaves in one list',
    keys: { t: (it) => restart(it, { flat: !it.arrangement.flat }) },
  },
  {
    label: '/',
    help: 'filter by name or description; Esc shows all again',
    keys: { '/': (it) => ({ ...it, mode: 'filter' }), escape: clearFilter },
  },
  { label: 'p', help: 'pause or go on', keys: { p: (it) => ({ ...it, paused: !it.paused }) } },
  { label: '?', help: 'show this help', keys: { '? f1': (it) => ({ ...it, mode: 'help' }) } },
  { label: 'q', help: 'quit', keys: { 'q Q ctrl-d': (it) => ({ ...it, mode: 'quit' }) } },
];

const ACTIONS = new Map(
  BINDINGS.flatMap(({ keys }) => Object.entries(keys)).flatMap(([names, action]) =>
    names.split(' ').map((name) => [name, action] as const),
  ),
);

function typeInFilter(state: State, key: string): State {
  const typed = Array.from(state.arrangement.filter);
  if (key === 'escape') return clearFilter(state);
  if (key === 'return') return { ...state, mode: 'browse' };
  if (key === 'up' || key === 'down') return press({ ...state, mode: 'browse' }, key);
  if (key === 'backspace') return setFilter(state, typed.slice(0, -1).join(''));
  if (key === 'ctrl-u') return setFilter(state, '');
  const character = key === 'space' ? ' ' : key;
  const fits = Array.from(character).length === 1 && isPrintable(character) && typed.length < MAX_FILTER_LENGTH;
  return fits ? setFilter(state, typed.join('') + character) : state;
}

/** `key` is a character, or a name such as `pageup` or `ctrl-c`. */
export function press(state: State, key: string): State {
  if (key === 'ctrl-c' || state.mode === 'quit') return { ...state, mode: 'quit' };
  if (state.mode === 'help') return { ...state, mode: 'browse' };
  if (state.mode === 'filter') return typeInFilter(state, key);
  return ACTIONS.get(key)?.(state, key) ?? state;
}

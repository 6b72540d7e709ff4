// DiffServ chains, as an outline and for Graphviz.
import { formatRate } from '../../net/rate.ts';
import { count, printable } from '../../net/text.ts';
import { policyKey } from '../../pipeline/model.ts';
import { FORWARD } from '../../policy/diffserv/schema.ts';
import type { Scalar } from '../../policy/values.ts';
import type { ChainReport, ElementReport } from '../../service/protocol.ts';
import { table } from '../table.ts';
import { brief } from './amounts.ts';
import { branches, STATES } from './classes.ts';

const MOST_DETAIL = 48;
const NO_MATCH = 'no match';

function spell(key: string, value: unknown): string {
  if (value === true) return key;
  if (typeof value === 'number' && key.endsWith('rate')) return `${key} ${formatRate(value)}`;
  if (typeof value === 'object' && !Array.isArray(value))
    return Object.entries(value ?? {})
      .map((it) => spell(...it))
      .join(', ');
  return `${key === 'type' || key === 'method' ? '' : `${key} `}${([value].flat() as Scalar[]).join()}`;
}

function detailOf({ kind, settings }: ElementReport): string {
  const keys = Object.entries(settings).filter(
    ([key, value]) => key !== 'description' && value !== false && !key.endsWith('burst'),
  );
  const text = keys.map((it) => spell(...it)).join(', ') || (kind === 'classifier' ? 'all' : '');
  return text.length > MOST_DETAIL
    ? `${Array.from(text)
        .slice(0, MOST_DETAIL - 3)
        .join('')}...`
    : text;
}

/** What a `next` stands for: the classifiers of a stage, or one element. */
function lookUpIn({ elements }: ChainReport): (name: string) => readonly ElementReport[] {
  const named = new Map<string, ElementReport[]>();
  for (const it of elements) {
    const name = it.kind === 'classifier' ? (it.stage ?? '') : it.name;
    if (!named.get(name)?.push(it)) named.set(name, [it]);
  }
  return (name) => named.get(name) ?? [];
}

/** Whether a stage lets packets fall through to `forward`, which then is among the elements. */
const isOpen = (stage: readonly ElementReport[], lookUp: ReturnType<typeof lookUpIn>): boolean =>
  stage[0]?.kind === 'classifier' &&
  stage.every(({ settings }) => settings.match !== undefined) &&
  lookUp(FORWARD).length > 0;

const titleOf = (chain: ChainReport): string =>
  `${policyKey(chain)}${chain.rate === null ? '' : `, ${formatRate(chain.rate)}`}${STATES[chain.state]}`;
const cell = (value: number | null | undefined): string => (typeof value === 'number' ? brief(value) : '');

function drawChain(chain: ChainReport, unicode: boolean): string[] {
  const [lookUp, drawn] = [lookUpIn(chain), new Set<string>()];
  const rows: { name: string; parent: string; cells: string[] }[] = [];
  const add = (parent: string, ...cells: string[]): string =>
    String(rows.push({ name: String(rows.length + 1), parent, cells }));
  const walk = (name: string, parent: string): void => {
    const elements = lookUp(name);
    if (elements.length === 0 || drawn.has(name)) add(parent, name, elements.length === 0 ? '' : 'as above');
    if (drawn.size === drawn.add(name).size) return;
    for (const it of elements) {
      const own = add(
        parent,
        it.name,
        [it.kind, detailOf(it) || []].flat().join(': '),
        cell(it.packets),
        cell(it.droppedPackets),
      );
      for (const next of it.next) walk(next.name, next.colour ? add(own, next.colour, '', cell(next.packets)) : own);
    }
    if (isOpen(elements, lookUp)) walk(FORWARD, add(parent, `(${NO_MATCH})`));
  };
  walk(chain.start, '');
  const lines = branches(rows, unicode);
  const columns = [
    { title: 'Element' },
    { title: 'Does' },
    ...['Packets', 'Drops'].map((title) => ({ title, align: 'right' as const })),
  ];
  return [
    printable(titleOf(chain)),
    ...table(
      columns,
      rows.map(({ cells: [first = '', ...rest] }, at) => [(lines[at] ?? '') + first, ...rest]),
    ),
  ];
}

export function drawChains(chains: readonly ChainReport[], unicode: boolean): string[] {
  if (chains.length === 0) return ['There are no DiffServ chains.'];
  return chains.flatMap((it, at) => [...(at > 0 ? [''] : []), ...drawChain(it, unicode)]);
}

const SHAPES = {
  classifier: 'box',
  meter: 'diamond',
  action: 'ellipse',
  dropper: 'invtrapezium',
  queue: 'cds',
  scheduler: 'hexagon',
};

/** dot reads entities and backslashes in a label. */
const label = (...lines: string[]): string =>
  `label="${lines
    .filter(Boolean)
    .map((it) => printable(it).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;'))
    .join('\\n')}"`;

function cluster(chain: ChainReport, number: number): string[] {
  const [lookUp, ids] = [lookUpIn(chain), new Map(chain.elements.map((it, at) => [it, `e${number}_${at}`]))];
  const [start, drop] = [`start${number}`, `drop${number}`];
  const edges = (from: string, name: string, text = ''): string[] => {
    const targets = lookUp(name).map((it) => ids.get(it) ?? '');
    return [
      ...(targets.length > 0 ? targets : [drop]).map((to) => `${from} -> ${to}${text && ` [${label(text)}]`};`),
      ...(isOpen(lookUp(name), lookUp) ? edges(from, FORWARD, NO_MATCH) : []),
    ];
  };
  const counts = ({ packets, droppedPackets }: ElementReport): string =>
    [
      packets === null ? [] : count(packets, 'packet'),
      droppedPackets === null ? [] : `${brief(droppedPackets)} dropped`,
    ]
      .flat()
      .join(', ');
  const links = [
    ...edges(start, chain.start),
    ...[...ids].flatMap(([it, id]) =>
      it.next.flatMap(({ name, colour, packets }) => edges(id, name, colour && `${colour}: ${cell(packets)}`)),
    ),
  ];
  return [
    `${label(titleOf(chain))};`,
    `${start} [shape=point];`,
    ...(links.some((it) => it.includes(`-> ${drop}`)) ? [`${drop} [shape=plaintext, ${label('drop')}];`] : []),
    ...[...ids].map(([it, id]) => `${id} [shape=${SHAPES[it.kind]}, ${label(it.name, detailOf(it), counts(it))}];`),
    ...links,
  ];
}

export function chainsAsDot(chains: readonly ChainReport[]): string[] {
  const clusters = chains.flatMap((it, at) => [
    `  subgraph cluster${at} {`,
    ...cluster(it, at).map((line) => `    ${line}`),
    '  }',
  ]);
  return ['digraph diffserv {', '  rankdir=LR;', ...clusters, '}'];
}

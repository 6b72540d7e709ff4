// Writes a declared module in SMIv2.
import { isTable, splitPlace, type Column, type Group, type Module, type Table } from './declare.ts';
import type { Row } from './rows.ts';
import { SMI, type Syntax } from './syntax.ts';

const [TC, CONF] = ['SNMPv2-TC', 'SNMPv2-CONF'];
/** When an object last changed, in any of the modules. */
const REVISED = '202612230000Z';
const WIDTH = 72;

/** Tools know these by name, and read none of their bodies. */
const MACROS: Readonly<Record<string, readonly string[]>> = {
  [SMI]: ['MODULE-IDENTITY', 'OBJECT-IDENTITY', 'OBJECT-TYPE', 'NOTIFICATION-TYPE'],
  [TC]: ['TEXTUAL-CONVENTION'],
  [CONF]: ['OBJECT-GROUP', 'NOTIFICATION-GROUP', 'MODULE-COMPLIANCE', 'AGENT-CAPABILITIES'],
};

/** Without the unsigned ranges, which tools know by the types' names, and which smilint would take for too wide. */
const BASE_TYPES = [
  'ObjectName ::= OBJECT IDENTIFIER',
  'Integer32 ::= INTEGER (-2147483648..2147483647)',
  'IpAddress ::= [APPLICATION 0] IMPLICIT OCTET STRING (SIZE (4))',
  ...Object.entries({ Counter32: 1, Gauge32: 2, Unsigned32: 2, TimeTicks: 3 }).map(
    ([name, tag]) => `${name} ::= [APPLICATION ${tag}] IMPLICIT INTEGER`,
  ),
  'Opaque ::= [APPLICATION 4] IMPLICIT OCTET STRING',
  'Counter64 ::= [APPLICATION 6] IMPLICIT INTEGER',
];

const wrapped = (text: string): string =>
  (text.match(new RegExp(`\\S.{0,${WIDTH}}(?= |$)`, 'g')) ?? []).join('\n        ');
const quoted = (text: string): string => `"${wrapped(text.replaceAll('"', "'"))}"`;
const braced = (names: readonly string[]): string => `{ ${wrapped(names.join(', '))} }`;
const capital = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1);

type Clauses = Readonly<Record<string, string | undefined>>;

const clauseLines = (clauses: Clauses): string[] =>
  Object.entries(clauses).flatMap(([word, text]) => (text === undefined ? [] : `    ${word} ${text}`));

const entryOf = ({ name, entry }: Table): string => entry ?? `${name}Entry`;

function namesIn({ nodes = {}, groups = [] }: Module): string[] {
  const entries = groups.flatMap((it) => (isTable(it) ? entryOf(it) : []));
  return [...Object.keys(nodes), ...entries, ...groups.flatMap(({ columns }) => columns.map(({ name }) => name))];
}

export function accessOf({ read, write }: Column<Row>, group: Group): string {
  if (!write) return read ? 'read-only' : isTable(group) ? 'not-accessible' : 'accessible-for-notify';
  return isTable(group) && group.creation ? 'read-create' : 'read-write';
}

class ModuleWriter {
  private readonly imports = new Map<string, Set<string>>();

  constructor(
    private readonly module: Module,
    private readonly all: readonly Module[],
  ) {}

  text(): string {
    const { name, about, identity, nodes = {}, conventions = [], groups = [], notifications = [] } = this.module;
    const parts = [
      ...(MACROS[name] ?? []).map((macro) => `${macro} MACRO ::= BEGIN END`),
      ...(identity === undefined ? [] : [this.identity(identity, nodes[identity] ?? '')]),
      ...Object.entries(nodes).flatMap(([node, at]) =>
        node === identity ? [] : `${node} OBJECT IDENTIFIER ::= ${this.place(at)}`,
      ),
      ...(name === SMI ? BASE_TYPES : []),
      ...conventions.map((it) => this.convention(it)),
      ...groups.flatMap((group) => (isTable(group) ? this.table(group) : this.columns(group, group.at))),
      ...notifications.map((it) =>
        this.define(it.name, 'NOTIFICATION-TYPE', it.at, {
          OBJECTS: it.objects.length > 0 ? braced(it.objects.map((object) => this.use(object))) : undefined,
          STATUS: 'current',
          DESCRIPTION: quoted(it.about),
        }),
      ),
      ...this.conformance(),
    ];
    const imports = [...this.imports].map(([from, names]) => `    ${wrapped([...names].join(', '))} FROM ${from}`);
    const heading = [`${name} DEFINITIONS ::= BEGIN`, ...(identity === undefined ? [`-- ${about}`] : [])];
    return `${[...heading, ...(imports.length > 0 ? [`IMPORTS\n${imports.join('\n')};`] : []), ...parts, 'END'].join('\n\n')}\n`;
  }

  /** Imports a name, unless it is this module's own. */
  private use(
    name: string,
    from = [this.module, ...this.all].find((it) => [...namesIn(it), ...(MACROS[it.name] ?? [])].includes(name))?.name,
  ): string {
    if (from !== undefined && from !== this.module.name)
      this.imports.set(from, (this.imports.get(from) ?? new Set<string>()).add(name));
    return name;
  }

  private place(at: string): string {
    const [parent, below] = splitPlace(at);
    return `{ ${[this.use(parent), ...below].join(' ')} }`;
  }

  private type({ type, from }: Syntax): string {
    return from === undefined ? type : this.use(type, from);
  }

  private syntax(syntax: Syntax): string {
    return wrapped([this.type(syntax), syntax.refinement ?? []].flat().join(' '));
  }

  private define(name: string, macro: string, at: string, clauses: Clauses): string {
    return [`${name} ${this.use(macro)}`, ...clauseLines(clauses), `    ::= ${this.place(at)}`].join('\n');
  }

  private identity(name: string, at: string): string {
    return this.define(name, 'MODULE-IDENTITY', at, {
      'LAST-UPDATED': quoted(REVISED),
      ORGANIZATION: quoted('The Weir project'),
      'CONTACT-INFO': quoted("See Weir's README."),
      DESCRIPTION: quoted(`${this.module.about} This text is Weir's own, and has only the objects that Weir serves.`),
      REVISION: `${quoted(REVISED)}\n    DESCRIPTION ${quoted('As this release of Weir serves it.')}`,
    });
  }

  private convention({ type, definition }: Syntax): string {
    if (definition === undefined) throw new Error(`${type} is not a textual convention`);
    const { hint, about, syntax } = definition;
    const clauses = {
      'DISPLAY-HINT': hint && quoted(hint),
      STATUS: 'current',
      DESCRIPTION: quoted(about),
      SYNTAX: this.syntax(syntax),
    };
    return [`${type} ::= ${this.use('TEXTUAL-CONVENTION')}`, ...clauseLines(clauses)].join('\n');
  }

  private columns(group: Group, under: string): string[] {
    return group.columns.map((it) =>
      this.define(it.name, 'OBJECT-TYPE', `${under}.${it.id}`, {
        SYNTAX: this.syntax(it.syntax),
        UNITS: it.units && quoted(it.units),
        'MAX-ACCESS': accessOf(it, group),
        STATUS: it.status ?? (isTable(group) ? group.status : undefined) ?? 'current',
        DESCRIPTION: quoted(it.about),
      }),
    );
  }

  private table(declared: Table): string[] {
    const { name, at, about, index, status = 'current' } = declared;
    const table = { ...declared, columns: declared.columns.toSorted((a, b) => a.id - b.id) };
    const [entry, type] = [entryOf(declared), capital(entryOf(declared))];
    const hidden = { 'MAX-ACCESS': 'not-accessible', STATUS: status };
    const indexing =
      'augments' in index
        ? { AUGMENTS: braced([this.use(index.augments)]) }
        : { INDEX: braced(index.map((it) => this.use(it))) };
    return [
      this.define(`${name}Table`, 'OBJECT-TYPE', at, {
        SYNTAX: `SEQUENCE OF ${type}`,
        ...hidden,
        DESCRIPTION: quoted(about),
      }),
      this.define(entry, 'OBJECT-TYPE', `${name}Table.1`, {
        SYNTAX: type,
        ...hidden,
        DESCRIPTION: quoted(`A row of ${name}Table.`),
        ...indexing,
      }),
      `${type} ::= SEQUENCE {\n${table.columns.map((it) => `    ${it.name} ${this.type(it.syntax)}`).join(',\n')}\n}`,
      ...this.columns(table, entry),
    ];
  }

  private conformance(): string[] {
    const { conformance, groups = [], notifications = [] } = this.module;
    if (conformance === undefined) return [];
    const columns = groups.flatMap((group) => group.columns.filter(({ read }) => read));
    const isCurrent = ({ status }: Column<Row>): boolean => status === undefined;
    const kinds = [
      ['OBJECT-GROUP', 'OBJECTS', 'current', columns.filter(isCurrent)],
      ['OBJECT-GROUP', 'OBJECTS', 'obsolete', columns.filter((it) => !isCurrent(it))],
      ['NOTIFICATION-GROUP', 'NOTIFICATIONS', 'current', notifications],
    ] as const;
    const made = kinds
      .map(([macro, clause, status, members], at) => ({
        macro,
        clause,
        status,
        members,
        id: at + 1,
        name: conformance.groups[at] ?? '',
      }))
      .filter(({ members }) => members.length > 0);
    return [
      ...made.map(({ name, macro, id, clause, members, status }) =>
        this.define(name, macro, `${conformance.groupsAt}.${id}`, {
          [clause]: braced(members.map((it) => it.name)),
          STATUS: status,
          DESCRIPTION: quoted(`The module's ${status} ${clause.toLowerCase()}.`),
        }),
      ),
      this.define(conformance.compliance, 'MODULE-COMPLIANCE', `${conformance.compliancesAt}.1`, {
        STATUS: 'current',
        DESCRIPTION: quoted('What Weir serves.'),
        'MODULE MANDATORY-GROUPS': braced(made.filter(({ status }) => status === 'current').map(({ name }) => name)),
      }),
    ];
  }
}

export const moduleText = (module: Module, all: readonly Module[]): string => new ModuleWriter(module, all).text();

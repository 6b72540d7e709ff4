// The page that lists every SNMP object, as Markdown.
import { MODULES } from '../../src/snmp/mibs/modules.ts';
import { ABSENCES, isTable, type Absence, type Group, type Module } from '../../src/snmp/smi/declare.ts';
import { accessOf } from '../../src/snmp/smi/module-text.ts';
import { MibTree } from '../../src/snmp/smi/tree.ts';
import { code, table } from './markdown.ts';

const tree = new MibTree(MODULES);

function groupText(group: Group): string[] {
  const oid = tree.place(group.at).join('.');
  const indexing = (index: readonly string[] | { augments: string }): string =>
    'augments' in index ? `Augments ${code(index.augments)}.` : `Indexed by ${index.map(code).join(', ')}.`;
  return [
    `### ${isTable(group) ? `${group.name}Table` : group.at}`,
    isTable(group) ? `Under ${oid}.1. ${indexing(group.index)} ${group.about}` : `Under ${oid}.`,
    table(
      ['object', 'type', 'access', 'meaning'],
      group.columns
        .toSorted((a, b) => a.id - b.id)
        .map((it) => [`${code(it.name)} (${it.id})`, it.syntax.type, accessOf(it, group), it.about]),
    ),
  ];
}

function moduleText({ name, about, part, groups = [], notifications = [], absent = {} }: Module): string[] {
  if (groups.length === 0) return [];
  const absences = Object.entries(absent).map(([reason, names = []]) => {
    const [kind, which] = reason.split(': ') as [Absence, string?];
    return `Absent, because each ${ABSENCES[kind]}${which ? ` (${which})` : ''}: ${names.map(code).join(', ')}.`;
  });
  return [
    `## ${name}`,
    part === undefined ? about : `${about} Weir claims only ${part}.`,
    ...groups.flatMap(groupText),
    ...notifications.map((it) => `The notification ${code(it.name)}, ${tree.place(it.at).join('.')}: ${it.about}`),
    ...absences,
  ];
}

export function objects(): string {
  return [
    '<!-- Written by `npm run generate` from the declarations in src/snmp/mibs. Do not edit. -->',
    '# SNMP objects',
    'Every object that [the agent](snmp.md) serves, and those of the same modules that it does not.',
    ...MODULES.flatMap(moduleText),
  ].join('\n\n');
}

// WEIR-MIB: what the other modules cannot say.
import type { Sample } from '../../../monitor/classes/samples.ts';
import { parseRate, spellRate } from '../../../net/rate.ts';
import { DIRECTIONS, policyKey, type Pipeline, type TrafficClass } from '../../../pipeline/model.ts';
import { changeOf } from '../../bwm/change.ts';
import { SetError, withKeys } from '../../engine/edit.ts';
import { columnsOf, noted, scalar, scalars, table, type Column, type Module } from '../../smi/declare.ts';
import { SortedRows, type Row } from '../../smi/rows.ts';
import { convention, counter64, gauge32, integer32, oneOf, unsigned32, within, type Syntax } from '../../smi/syntax.ts';
import { derived } from '../../../net/derived.ts';
import { MAX_NAME_OCTETS, nameIndex } from '../../state/class-names.ts';
import type { Engine } from '../../state/engine.ts';
import { text, timeStamp } from '../base/conventions.ts';
import { adminString } from '../system/engine.ts';
import { classesOf, store } from '../xedia/class-rows.ts';

const WEIR = 'WEIR-MIB';
const bitRate = convention(
  WEIR,
  'WeirBitRate',
  counter64,
  'Bits a second. It is a gauge, which SNMP has no 64-bit type for.',
  'd',
);
/** 64 characters of up to four octets. */
const fullName = convention(
  WEIR,
  'WeirName',
  within(text, 0, 4 * MAX_NAME_OCTETS),
  "A class's whole name, in UTF-8.",
  '256t',
);

interface ClassRow extends Row {
  readonly device: string;
  readonly policy: string;
  readonly name: string;
  readonly live: TrafficClass;
}

const classRows = derived((engine: Engine) =>
  derived(
    ({ policies }: Pipeline) =>
      new SortedRows(
        policies.flatMap((it) => {
          const [start, policy] = [[engine.ifIndex(it.interface), DIRECTIONS.indexOf(it.direction) + 1], policyKey(it)];
          return it.classes.map((live): ClassRow => ({
            index: [...start, ...nameIndex(live.name)],
            device: it.interface,
            policy,
            name: live.name,
            live,
          }));
        }),
      ),
  ),
);

const column = columnsOf<ClassRow>('weirClass');
type Figure = { [Key in keyof Sample]: Sample[Key] extends number ? Key : never }[keyof Sample];
const sampled = (id: number, name: string, syntax: Syntax, field: Figure, about: string): Column<ClassRow> =>
  column(id, name, syntax, about, (row, { meter }) => meter.sampleOf(row)?.[field] ?? 0);

const written = (id: number, name: string, key: 'rate' | 'max-rate'): Column<ClassRow> =>
  column(
    id,
    name,
    adminString,
    `The key ${key} as the file has it, such as 10gbit, for setting a rate that XtmBitRate cannot hold.${key === 'rate' ? '' : ' Empty for none.'}`,
    ({ device, name, policy }, { engine, classRows }) => {
      const row = classRows.find([engine.ifIndex(device), ...nameIndex(name)]);
      const entry = row?.policy === policy ? row.entry : undefined;
      return entry && (entry[key] === undefined ? '' : spellRate(entry[key]));
    },
    ({ device, name, policy }, value, edit) => {
      const rate = value === '' && key === 'max-rate' ? undefined : parseRate(value);
      const entry = classesOf(edit.config, device).find((it) => it.name === name);
      const isOwn =
        edit.sources.classRows.find([edit.sources.engine.ifIndex(device), ...nameIndex(name)])?.policy === policy;
      if (entry === undefined || !isOwn) throw new SetError('inconsistentValue', 'the cbq section has no such class');
      store(edit, device, name, withKeys(entry, { [key]: rate }));
      edit.touch(['cbq', device, 'classes', name, key]);
    },
  );

const classTable = table({
  name: 'weirClass',
  at: 'weirObjects.2',
  about: 'The classes that are in a tree, whichever policy language made them.',
  index: ['ifIndex', 'weirClassDirection', 'weirClassKey'],
  rows: ({ engine, pipeline }) => classRows(engine)(pipeline),
  columns: [
    column(1, 'Direction', oneOf(...DIRECTIONS), 'Which of the trees of the interface.'),
    column(2, 'Key', within(adminString, 1, MAX_NAME_OCTETS), 'The name, cut as xtmClassName is.'),
    column(3, 'Name', fullName, 'The name.', ({ name }) => name),
    column(4, 'Parent', fullName, "The parent's name; empty for a root.", ({ live }) => live.parent ?? ''),
    column(
      5,
      'Priority',
      within(integer32, 0, 7),
      'Who gets spare bandwidth, the lowest first.',
      ({ live }) => live.priority,
    ),
    ...noted(
      { units: 'bits per second' },
      column(6, 'Rate', bitRate, 'The guarantee at this time.', ({ live }) => live.rate),
      column(7, 'MaxRate', bitRate, 'The cap at this time, or 0 for none.', ({ live }) => live.maxRate ?? 0),
      column(8, 'Ceiling', bitRate, 'The most that it can reach, given its ancestors.', ({ live }) => live.ceiling),
      sampled(9, 'MeasuredRate', bitRate, 'measuredRate', 'Of its own packets, over about a second.'),
      sampled(10, 'TreeMeasuredRate', bitRate, 'treeMeasuredRate', 'The same, with its descendants.'),
    ),
    sampled(11, 'Octets', counter64, 'bytes', 'Octets sent, of its own packets.'),
    sampled(12, 'Packets', counter64, 'packets', 'Its own packets sent.'),
    sampled(13, 'DroppedPackets', counter64, 'droppedPackets', 'Packets dropped.'),
    sampled(14, 'BorrowedPackets', counter64, 'borrowedPackets', 'Packets sent on borrowed bandwidth.'),
    sampled(15, 'AggregateOctets', counter64, 'aggregateBytes', 'Octets that its descendants have sent.'),
    sampled(16, 'AggregatePackets', counter64, 'aggregatePackets', 'Packets that its descendants have sent.'),
    sampled(17, 'BacklogPackets', gauge32, 'backlogPackets', 'Packets that wait.'),
    sampled(18, 'BacklogOctets', gauge32, 'backlogBytes', 'Their octets.'),
    column(
      19,
      'DiscontinuityTime',
      timeStamp,
      'When its counters were first read, or were last found cleared.',
      (row, { meter }) => (meter.sampleOf(row)?.beganMs ?? 0) / 10,
    ),
    written(20, 'ConfiguredRate', 'rate'),
    written(21, 'ConfiguredMaxRate', 'max-rate'),
  ],
});

const configuration = scalars('weirConfiguration', [
  scalar(1, 'weirRevision', unsigned32, 'The number of the running revision.', ({ host }) => host.running.revision),
  scalar(
    2,
    'weirCommitAuthor',
    adminString,
    "Who made the last commit since the agent's start.",
    ({ lastCommit }) => lastCommit?.author ?? '',
  ),
  scalar(
    3,
    'weirCommitSource',
    adminString,
    'What made it: file, shell, import, rollback or snmp.',
    ({ lastCommit }) => lastCommit?.source ?? '',
  ),
  scalar(4, 'weirCommitComment', adminString, 'Its comment.', ({ lastCommit }) => lastCommit?.comment ?? ''),
  scalar(5, 'weirCommitTime', timeStamp, 'When it was.', ({ lastCommit }) => lastCommit?.at ?? 0),
  scalar(
    6,
    'weirBwmDraftRows',
    gauge32,
    "The rows of BWM-MIB's draft that differ from what runs. A SET of 0 discards the draft.",
    ({ drafts }) => drafts.changedRows,
    (value, edit) => {
      if (value !== 0) throw new SetError('wrongValue', 'only 0 can be set, which discards the draft');
      changeOf(edit).discard();
    },
  ),
]);

export const WEIR_MIB: Module = {
  name: WEIR,
  about:
    'Classes in 64 bits, and commits. Weir has no enterprise number, so this is under 32473, which RFC 5612 keeps for documentation.',
  identity: 'weirMIB',
  nodes: {
    weirMIB: 'enterprises.32473.9347',
    weirNotifications: 'weirMIB.0',
    weirObjects: 'weirMIB.1',
    weirConfiguration: 'weirObjects.1',
    weirConformance: 'weirMIB.2',
    weirCompliances: 'weirConformance.1',
    weirGroups: 'weirConformance.2',
    weirGateway: 'weirMIB.3',
    weirOnlyInTheFile: 'weirMIB.4',
  },
  conventions: [bitRate, fullName],
  groups: [configuration, classTable],
  notifications: [
    {
      name: 'weirCommit',
      at: 'weirNotifications.1',
      objects: ['weirRevision', 'weirCommitAuthor', 'weirCommitSource', 'weirCommitComment'],
      about: 'A commit, from any source, has made a revision.',
    },
  ],
  conformance: {
    compliancesAt: 'weirCompliances',
    compliance: 'weirCompliance',
    groupsAt: 'weirGroups',
    groups: ['weirObjectGroup', 'weirObsoleteGroup', 'weirNotificationGroup'],
  },
};

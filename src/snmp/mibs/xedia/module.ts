import { table, type Module } from '../../smi/declare.ts';
import { AUTO_CLASS_COLUMNS } from './auto-class-columns.ts';
import { CLASS_CREATION } from './class-rows.ts';
import { CONNECTION_GROUPS } from './connection-tables.ts';
import { CONVENTIONS, XEDIA } from './conventions.ts';
import { FRAGMENT_GROUPS } from './fragments.ts';
import { INTERFACE_TABLES } from './interface-tables.ts';
import { MATCH_COLUMNS } from './match-columns.ts';
import { NAME_COLUMNS } from './name-columns.ts';
import { SETTING_COLUMNS } from './setting-columns.ts';
import { STATISTICS_TABLES } from './statistics.ts';
import { STATUS_COLUMNS } from './status-columns.ts';
import { TIMEOUT_GROUPS } from './timeouts.ts';

const classTable = table({
  name: 'xtmClass',
  at: 'xtmObjects.2',
  about: 'The classes of the cbq section. A SET that changes any is one commit, of all of its values or none.',
  index: ['ifIndex', 'xtmClassName'],
  rows: ({ classRows }) => classRows,
  creation: CLASS_CREATION,
  columns: [...SETTING_COLUMNS, ...MATCH_COLUMNS, ...NAME_COLUMNS, ...AUTO_CLASS_COLUMNS, ...STATUS_COLUMNS],
});

export const XEDIA_MIB: Module = {
  name: XEDIA,
  about: "Class trees and connections, as Xedia's routers had them.",
  identity: 'xediaTrafficMgmtMIB',
  nodes: {
    xediaTrafficMgmtMIB: 'enterprises.838.3.2',
    xtmObjects: 'xediaTrafficMgmtMIB.1',
    xtmFragmentControl: 'xtmObjects.9',
    xtmFragmentSummary: 'xtmFragmentControl.2',
    xtmConnectionsGlobal: 'xtmObjects.10',
    xtmNotifications: 'xediaTrafficMgmtMIB.2',
    xtmNotificationPrefix: 'xtmNotifications.0',
    xtmConformance: 'xediaTrafficMgmtMIB.3',
    xtmCompliances: 'xtmConformance.1',
    xtmGroups: 'xtmConformance.2',
  },
  conventions: CONVENTIONS,
  groups: [
    classTable,
    ...STATISTICS_TABLES,
    ...INTERFACE_TABLES,
    ...TIMEOUT_GROUPS,
    ...FRAGMENT_GROUPS,
    ...CONNECTION_GROUPS,
  ],
  notifications: [
    {
      name: 'xtmUnsatisfied',
      at: 'xtmNotificationPrefix.1',
      objects: ['xtmClassUnsatisfied'],
      about:
        'A class has become unsatisfied; the index names it. At most one is sent in five minutes, for all classes together.',
    },
  ],
  conformance: {
    compliancesAt: 'xtmCompliances',
    compliance: 'xtmCompliance',
    groupsAt: 'xtmGroups',
    groups: ['xtmClassGroup', 'xtmClassObsoleteGroup', 'xtmNotificationGroup'],
  },
  // ATM's cell loss priority.
  absent: { hardware: ['xtmClassDlTrafficFlags'] },
};

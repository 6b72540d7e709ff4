// The modules that all others import.
import type { Module } from '../../smi/declare.ts';
import { SMI } from '../../smi/syntax.ts';
import { CONVENTIONS, TC } from './conventions.ts';

export const BASE_MODULES: readonly Module[] = [
  {
    name: SMI,
    about: "The top of the tree and the base types of RFC 2578, in Weir's own text.",
    // prettier-ignore
    nodes: {
      org: 'iso.3', dod: 'org.6', internet: 'dod.1', directory: 'internet.1', mgmt: 'internet.2', 'mib-2': 'mgmt.1',
      transmission: 'mib-2.10', experimental: 'internet.3', private: 'internet.4', enterprises: 'private.1',
      security: 'internet.5', snmpV2: 'internet.6', snmpDomains: 'snmpV2.1', snmpProxys: 'snmpV2.2',
      snmpModules: 'snmpV2.3', zeroDotZero: '0.0',
    },
  },
  { name: TC, about: "The textual conventions of RFC 2579, in Weir's own text.", conventions: CONVENTIONS },
  { name: 'SNMPv2-CONF', about: 'The names of the macros of RFC 2580.' },
];

// What the command line must know of reports before it loads their code.
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';

export const REPORT_NAMES = {
  classes: 'The class trees, with rates and drops',
  config: 'The running configuration',
  diffserv: 'The DiffServ chains, with what has passed each element',
  history: 'The stored revisions',
  interfaces: 'The interfaces and their policies',
  leases: 'The addresses that DHCP has handed out',
  log: "The service's latest messages",
  meters: 'The meters, with their counts by colour',
  neighbours: 'The hosts that ARP and neighbour discovery know',
  routes: 'The routing table',
  schedules: 'The schedules, and when each changes next',
  snmp: "The SNMP agent's counters, and its last refused SET",
  system: 'Versions, the running revision, and anything amiss',
} as const;

export type ReportName = keyof typeof REPORT_NAMES;

/** Other spellings, which are taken but not listed. */
export const REPORT_ALIASES: Readonly<Partial<Record<ReportName, readonly string[]>>> = {
  config: ['configuration'],
  neighbours: ['neighbors'],
};

export function parseRevision(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new Refusal(`${quote(text)} is not the number of a revision`, '"show history" lists them');
}

// What the command line must know of reports before it loads their code.
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';

export const REPORT_NAMES = {
  bwm: "The rules of bwm with their statistics, and the ACL's summary",
  classes: 'The class trees, with rates and drops',
  config: 'The running configuration',
  connections: 'The open connections, with their classes and counts',
  diffserv: 'The DiffServ chains, with what has passed each element',
  domains: 'The addresses that the names in matches stand for',
  fragments: 'The IP fragments that were seen and dropped',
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
  talkers: 'The hosts that send and receive the most',
  tracker: "The connection tracker's counters, in all and by class",
} as const;

export type ReportName = keyof typeof REPORT_NAMES;

/** These came after the others, whose abbreviations stay theirs. */
export const LATER_REPORTS: readonly ReportName[] = ['connections', 'domains', 'fragments', 'talkers', 'tracker'];

/** Other spellings, which are taken but not listed. */
export const REPORT_ALIASES: Readonly<Partial<Record<ReportName, readonly string[]>>> = {
  config: ['configuration'],
  neighbours: ['neighbors'],
};

export function parseRevision(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new Refusal(`${quote(text)} is not the number of a revision`, '"show history" lists them');
}

export function parseLevels(text: string): number {
  if (/^[1-6]$/.test(text)) return Number(text);
  throw new Refusal(`${quote(text)} is not a number of levels`, 'use 1 to 6');
}

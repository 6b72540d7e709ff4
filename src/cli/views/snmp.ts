import { grouped, printable } from '../../net/text.ts';
import type { RefusedSet, SnmpReport } from '../../service/protocol.ts';
import { table } from '../table.ts';
import { duration } from './amounts.ts';

/** Each is shown once it has counted something. */
const FAULTS = {
  snmpInASNParseErrs: 'malformed',
  snmpInBadVersions: 'of an unknown version',
  snmpInBadCommunityNames: 'with a wrong community or address',
  usmStatsUnknownUserNames: 'of an unknown user',
  usmStatsWrongDigests: 'with a wrong auth-password',
  usmStatsDecryptionErrors: 'with a wrong privacy-password',
  usmStatsUnsupportedSecLevels: 'encrypted for a user without privacy',
  usmStatsNotInTimeWindows: 'outside the time window',
  snmpUnknownContexts: 'for an unknown context',
};

const drawRefusal = ({ time, by, from, object, status, reason }: RefusedSet): string[] => [
  `The last refused SET, by ${by} from ${from} at ${time.replace(/\.\d+/, '')}:`,
  `  ${status}${object === null ? '' : ` at ${object}`}`,
  `  ${reason}`,
];

export function drawSnmp(it: SnmpReport): string[] {
  if (!it.enabled) return ['SNMP is off. Add a community or a user to the snmp section to turn it on.'];
  const counted = (name: string): string => grouped(it.counters[name] ?? 0);
  const faults = Object.entries(FAULTS).flatMap(([name, what]) =>
    it.counters[name] ? `${counted(name)} ${what}` : [],
  );
  const facts = [
    ['Listening', it.listen.join(', ') || 'nowhere; see "show system"'],
    ['Engine ID', `0x${it.engineId ?? ''}`],
    ['Started', `${duration(it.uptimeSeconds)} ago, start ${grouped(it.boots)}`],
    ['Packets', `${counted('snmpInPkts')} in, ${counted('snmpOutPkts')} out`],
    ['Values', `${counted('snmpInTotalReqVars')} read, ${counted('snmpInTotalSetVars')} set`],
    ['SETs', `${grouped(it.sets.accepted)} accepted, ${grouped(it.sets.refused)} refused`],
    ...(it.draftRows > 0 ? [['Unfinished', `${grouped(it.draftRows)} of xtmClassTable's rows`]] : []),
    ...(it.bwmDraftRows > 0 ? [['Draft', `${grouped(it.bwmDraftRows)} of BWM-MIB's rows wait for updateRules`]] : []),
    ...it.waitingChains.map((chain, at) => [
      at === 0 ? 'Incomplete' : '',
      `${chain.interface} ${chain.direction} in ${chain.module}: ${chain.reason}`,
    ]),
    ...faults.map((fault, at) => [at === 0 ? 'Turned away' : '', fault]),
  ];
  const numbers = ['Sent', 'Acknowledged', 'Waiting', 'Lost'].map((title) => ({ title, align: 'right' as const }));
  const targets = table(
    [{ title: 'Target' }, { title: 'Address' }, { title: 'Kind' }, ...numbers],
    it.notify.map(({ name, to, version, inform, sent, acknowledged, waiting, lost }) => [
      ...[name, to, `v${version} ${inform ? 'inform' : 'trap'}`],
      ...[grouped(sent), inform ? grouped(acknowledged) : '-', grouped(waiting), grouped(lost)],
    ]),
  );
  return [
    ...facts.map(([name = '', value = '']) => name.padEnd(13) + value),
    ...(it.notify.length > 0 ? ['', ...targets] : []),
    ...(it.lastRefusedSet ? ['', ...drawRefusal(it.lastRefusedSet)] : []),
  ].map(printable);
}

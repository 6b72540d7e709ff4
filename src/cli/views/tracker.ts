import { grouped } from '../../net/text.ts';
import { policyKey } from '../../pipeline/model.ts';
import type { Tally, TrackerReport } from '../../service/watching/protocol.ts';
import { table } from '../table.ts';
import { brief } from './amounts.ts';
import { TRACKER_OFF } from './connections.ts';

const LABELS: Readonly<Record<keyof Tally, string>> = {
  connected: 'Open',
  unconnected: 'Waiting for an answer',
  totalConnected: 'Opened',
  tcpConnectFailures: 'TCP calls that failed',
  killedInactive: 'Timed out',
  killedByManagement: 'Cleared',
  reclassifications: 'Ended by a new policy',
  synProtectTimeouts: 'Reset while half open',
  noResources: 'Lost to a full table',
  outOfWindowRejects: 'Invalid segments',
  retransmittedPackets: 'Retransmitted segments',
  retransmittedBytes: 'Retransmitted bytes',
};

const ended = (it: Tally): number =>
  it.killedInactive + it.killedByManagement + it.reclassifications + it.synProtectTimeouts;

export function drawTracker(report: TrackerReport): string[] {
  if (!report.enabled) return [TRACKER_OFF];
  const facts = [
    ["The kernel's table", `${grouped(report.kernelEntries)} of ${grouped(report.kernelLimit)}`],
    ...Object.entries(LABELS).map(([key, label]) => [label, grouped(report.totals[key as keyof Tally])]),
    ['Resynchronisations', grouped(report.resynchronisations)],
    ['Packets not read', grouped(report.unreadPackets)],
  ];
  const counts = ['Open', 'Waiting', 'Opened', 'Failed', 'Ended', 'Resent'].map((title) => ({
    title,
    align: 'right' as const,
  }));
  const classes = report.classes.map((it) => [
    policyKey(it),
    it.name,
    ...[it.connected, it.unconnected, it.totalConnected, it.tcpConnectFailures, ended(it), it.retransmittedPackets].map(
      brief,
    ),
  ]);
  return [
    ...table([{ title: '' }, { title: '' }], facts).slice(1),
    ...(classes.length > 0 ? ['', ...table([{ title: 'Policy' }, { title: 'Class' }, ...counts], classes)] : []),
  ];
}

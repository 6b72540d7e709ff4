import { listConnections, readTrackingSetting, STATUS, TCP_STATES, type Entry } from '../../kernel/conntrack.ts';
import { addressIn, protocolIn } from '../../kernel/tuple.ts';
import type { Address } from '../../net/address.ts';
import { IP_PROTOCOL } from '../../net/header-fields.ts';
import { pace } from '../pace.ts';

/** A stream of UDP that has had no packet for this long is over. */
const SILENT_SECONDS = 10;

/** Which of these addresses have an open TCP connection or a running UDP stream, as far as the kernel tracks any. */
export async function findInUse(addresses: ReadonlySet<Address>): Promise<{ inUse: Set<Address>; costMs: number }> {
  const inUse = new Set<Address>();
  if (readTrackingSetting('count') === 0) return { inUse, costMs: 0 };
  const freshSeconds = readTrackingSetting('udp_timeout_stream') - SILENT_SECONDS;
  const isRunning = ({ original, tcpState = 0, status, timeoutSeconds = 0 }: Entry): boolean =>
    protocolIn(original) === IP_PROTOCOL.udp
      ? (status & STATUS.assured) !== 0 && timeoutSeconds > freshSeconds
      : TCP_STATES[tcpState] === 'established';
  const visit = (entry: Entry): void => {
    if (!isRunning(entry)) return;
    for (const address of [addressIn(entry.original, 'src'), addressIn(entry.reply, 'src')])
      if (addresses.has(address)) inUse.add(address);
  };
  return { inUse, costMs: await pace(listConnections(visit)) };
}

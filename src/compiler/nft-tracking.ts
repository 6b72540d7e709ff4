// The chains that connection tracking, its helpers and the learning of names need. A pipeline without those gets none.
import { HELPERS, type Helper } from '../net/applications.ts';
import type { Pipeline } from '../pipeline/model.ts';
import { notice } from './nft-notices.ts';
import type { TableBuilder } from './nft-table.ts';
import { NOTICE, type TableFamily } from './plan.ts';

export const NOTICES_A_SECOND = { invalid: 1000, dns: 4000 };

const limit = (rate: number): string => `limit rate ${rate}/second burst ${rate} packets`;

/** After destination NAT, so that a forwarded port is known by the server's own. */
function writeHelpers(table: TableBuilder, helpers: readonly Helper[]): void {
  const rules = helpers.map((name) => {
    const { protocol, port } = HELPERS[name];
    table.helpers.set(`follow_${name}`, `type "${name}" protocol ${protocol};`);
    return `${protocol} dport ${port} ct helper set "follow_${name}"`;
  });
  for (const hook of ['prerouting', 'output'])
    table.chain(`helpers_${hook}`, rules, `type filter hook ${hook} priority 0;`);
}

/** These hooks come after the firewall, and see the ports that are inside NAT. */
function writeDns({ inet, bridge }: Readonly<Record<TableFamily, TableBuilder>>, hasPorts: boolean): void {
  const show = `${limit(NOTICES_A_SECOND.dns)} ${notice(NOTICE.dns, 'queue-threshold 1')}`;
  const rules = ['sport', 'dport'].flatMap((end) => [`udp ${end} 53 ${show}`, `tcp ${end} 53 tcp flags psh ${show}`]);
  for (const hook of ['input', 'postrouting'])
    inet.chain(`dns_${hook}`, rules, `type filter hook ${hook} priority 90;`);
  if (hasPorts) bridge.chain('dns_forward', rules, 'type filter hook forward priority 90;');
}

export function writeTracking(
  tables: Readonly<Record<TableFamily, TableBuilder>>,
  { tracking, helpers, domains }: Pipeline,
  hasPorts: boolean,
): void {
  // Asking for the state is also what makes the kernel track.
  const invalid = `ct state invalid meta l4proto tcp ${limit(NOTICES_A_SECOND.invalid)} ${notice(NOTICE.invalid)}`;
  if (tracking) tables.inet.chain('tracking', [invalid], 'type filter hook prerouting priority -190;');
  if (helpers) writeHelpers(tables.inet, helpers);
  if (domains) writeDns(tables, hasPorts);
}

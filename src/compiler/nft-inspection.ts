// Shows the service the first data of the connections whose content matters. It passes meanwhile.
import { union } from '../net/ranges.ts';
import { CONTENT_LIMITS } from '../pipeline/content/model.ts';
import type { Inspection } from '../pipeline/inspection.ts';
import type { Box } from '../pipeline/match.ts';
import { conditionsOf } from './nft-conditions.ts';
import { hex, readers } from './nft-fields.ts';
import { FIRST_PRIORITY } from './nft-hooks.ts';
import { words } from './nft-membership.ts';
import { HEADER_BYTES, notice } from './nft-notices.ts';
import type { TableBuilder } from './nft-table.ts';
import { CONNECTION_MARK, NOTICE } from './plan.ts';

const FIELDS = readers({ expression: 'meta iif', devices: [] });

/** Should the service be away, the kernel gives up by itself. This leaves room for handshakes, ACKs and repeats. */
const mostPackets = ({ packets }: Inspection): number => 4 * packets + 16;

/** For each set of protocols: all their connections, or those with a wanted port at either end. */
function summarise(wanted: readonly Box[]): Box[] {
  const byProtocol = new Map<string, Box[]>();
  for (const box of wanted) {
    const key = box.protocol?.map(({ from, to }) => `${from}-${to}`).join() ?? '';
    if (!byProtocol.get(key)?.push(box)) byProtocol.set(key, [box]);
  }
  return [...byProtocol.values()].flatMap((boxes): Box[] => {
    const protocol = boxes[0]?.protocol;
    if (boxes.some(({ srcPort, dstPort }) => (dstPort ?? srcPort) === undefined)) return [{ protocol }];
    const ports = union(boxes.flatMap(({ srcPort, dstPort }) => dstPort ?? srcPort ?? []));
    return [
      { protocol, dstPort: ports },
      { protocol, srcPort: ports },
    ];
  });
}

export function writeInspection(table: TableBuilder, inspection: Inspection): void {
  const showing = Object.entries({ original: NOTICE.request, reply: NOTICE.reply }).flatMap(([way, prefix]) => [
    `ct direction ${way} @ih,0,8 >= 0 ${notice(prefix, `snaplen ${CONTENT_LIMITS.sideBytes + HEADER_BYTES} queue-threshold 1`)} accept`,
    `ct direction ${way} tcp flags & syn == syn ${notice(prefix)}`,
  ]);
  const show = table.chain('inspection_show', showing);
  const wanted = summarise(inspection.wanted).flatMap((box) => conditionsOf(table, FIELDS, box));
  table.chain(
    'inspection',
    [
      `ct mark & ${hex(CONNECTION_MARK.settled)} != 0 accept`,
      `ct packets > ${mostPackets(inspection)} accept`,
      ...wanted.map((condition) => words(condition, `goto ${show}`)),
    ],
    `type filter hook forward priority ${FIRST_PRIORITY.input - 1};`,
  );
}

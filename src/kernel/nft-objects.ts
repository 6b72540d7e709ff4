// What can be read of Weir's nftables tables.
import { NFT_TABLE, TABLE_FAMILIES, type Count, type TableFamily } from '../compiler/plan.ts';
import { ask, NETLINK, textAttribute, type Slice } from './netlink.ts';

const SUBSYSTEM = 10 << 8;
const MESSAGE = { getTable: 1, newGeneration: 15, getGeneration: 16, getObject: 19 } as const;
const FAMILY = { all: 0, inet: 1, netdev: 5, bridge: 7 } as const;
/** struct nfgenmsg */
const HEADER_SIZE = 4;
/** Every object names its table in its first attribute. */
const TABLE_NAME = 1;
const OBJECT = { name: 2, data: 4 } as const;
const COUNTER = { bytes: 1, packets: 2 } as const;
const GENERATION_ID = 1;

function query<T>(type: number, read: (body: Slice) => T | undefined, attributes: Buffer[] = []): T[] {
  const body = Buffer.concat([Buffer.of(FAMILY.all, 0, 0, 0), ...attributes]);
  return ask({ family: NETLINK.netfilter, type: SUBSYSTEM | type, body, single: type === MESSAGE.getGeneration }, read);
}

/** Which of Weir's tables an object is in, if any. */
function tableOf(body: Slice): TableFamily | undefined {
  const family = TABLE_FAMILIES.find((it) => FAMILY[it] === body.u8());
  return family && body.after(HEADER_SIZE).attribute(TABLE_NAME)?.text() === NFT_TABLE ? family : undefined;
}

/** Whether a notification tells of a change to one of Weir's tables. */
export function concernsOurTable(type: number, body: Slice): boolean {
  return type !== (SUBSYSTEM | MESSAGE.newGeneration) && tableOf(body) !== undefined;
}

export function readTables(): Set<TableFamily> {
  return new Set(query(MESSAGE.getTable, tableOf));
}

export function readNftCounters(): Map<string, Count> {
  const read = (body: Slice): [string, Count] | undefined => {
    const object = body.after(HEADER_SIZE);
    const [name, data] = [object.attribute(OBJECT.name), object.attribute(OBJECT.data)];
    if (tableOf(body) === undefined || name === undefined) return undefined;
    const value = (type: number): number => data?.attribute(type)?.bigEndian() ?? 0;
    return [name.text(), { packets: value(COUNTER.packets), bytes: value(COUNTER.bytes) }];
  };
  return new Map(query(MESSAGE.getObject, read, [textAttribute(TABLE_NAME, NFT_TABLE)]));
}

/** Goes up by one with each transaction, whoever makes it. */
export function readGeneration(): number {
  return query(MESSAGE.getGeneration, (body) => body.after(HEADER_SIZE).attribute(GENERATION_ID)?.bigEndian())[0] ?? 0;
}

// What can be read of Weir's nftables table.
import { NFT_TABLE, type Count } from '../compiler/plan.ts';
import { ask, NETLINK, textAttribute, type Slice } from './netlink.ts';

const SUBSYSTEM = 10 << 8;
const MESSAGE = { getTable: 1, newGeneration: 15, getGeneration: 16, getObject: 19 } as const;
const FAMILY_INET = 1;
/** struct nfgenmsg */
const HEADER_SIZE = 4;
/** Every object names its table in its first attribute. */
const TABLE_NAME = 1;
const OBJECT = { name: 2, data: 4 } as const;
const COUNTER = { bytes: 1, packets: 2 } as const;
const GENERATION_ID = 1;

function query<T>(type: number, read: (body: Slice) => T | undefined, attributes: Buffer[] = []): T[] {
  const body = Buffer.concat([Buffer.of(FAMILY_INET, 0, 0, 0), ...attributes]);
  return ask({ family: NETLINK.netfilter, type: SUBSYSTEM | type, body, single: type === MESSAGE.getGeneration }, read);
}

function inOurTable(body: Slice): boolean {
  return body.u8() === FAMILY_INET && body.after(HEADER_SIZE).attribute(TABLE_NAME)?.text() === NFT_TABLE;
}

/** Whether a notification tells of a change to Weir's table. */
export function concernsOurTable(type: number, body: Slice): boolean {
  return type !== (SUBSYSTEM | MESSAGE.newGeneration) && inOurTable(body);
}

export function hasTable(): boolean {
  return query(MESSAGE.getTable, inOurTable).includes(true);
}

export function readNftCounters(): Map<string, Count> {
  const read = (body: Slice): [string, Count] | undefined => {
    const object = body.after(HEADER_SIZE);
    const [name, data] = [object.attribute(OBJECT.name), object.attribute(OBJECT.data)];
    if (!inOurTable(body) || name === undefined) return undefined;
    const value = (type: number): number => data?.attribute(type)?.bigEndian() ?? 0;
    return [name.text(), { packets: value(COUNTER.packets), bytes: value(COUNTER.bytes) }];
  };
  return new Map(query(MESSAGE.getObject, read, [textAttribute(TABLE_NAME, NFT_TABLE)]));
}

/** Goes up by one with each transaction, whoever makes it. */
export function readGeneration(): number {
  return query(MESSAGE.getGeneration, (body) => body.after(HEADER_SIZE).attribute(GENERATION_ID)?.bigEndian())[0] ?? 0;
}

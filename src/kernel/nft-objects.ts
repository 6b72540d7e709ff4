// What can be read of Weir's nftables tables.
import { NFT_TABLE, RESET_TABLE, TABLE_FAMILIES, type Count, type TableFamily } from '../compiler/plan.ts';
import { ask, NETLINK, textAttribute, type Slice } from './netlink.ts';

const SUBSYSTEM = 10 << 8;
const MESSAGE = {
  getTable: 1,
  getSet: 10,
  getElements: 13,
  newGeneration: 15,
  getGeneration: 16,
  getObject: 19,
} as const;
const FAMILY = { all: 0, inet: 1, netdev: 5, bridge: 7 } as const;
/** struct nfgenmsg */
const HEADER_SIZE = 4;
/** Every object names its table in its first attribute. */
const TABLE_NAME = 1;
const OBJECT = { name: 2, type: 3, data: 4, counter: 1 } as const;
const COUNTER = { bytes: 1, packets: 2 } as const;
const SET = { name: 2, elements: 3 } as const;
const GENERATION_ID = 1;

function query<T>(
  type: number,
  read: (body: Slice) => T | undefined,
  attributes: Buffer[] = [],
  family: number = FAMILY.all,
): T[] {
  const body = Buffer.concat([Buffer.of(family, 0, 0, 0), ...attributes]);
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

export const hasResetTable = (): boolean =>
  query(MESSAGE.getTable, (body) => body.after(HEADER_SIZE).attribute(TABLE_NAME)?.text()).includes(RESET_TABLE);

/** How many live elements the sets hold whose names start so. */
export function countElements(start: string): number {
  const sets = query(MESSAGE.getSet, (body) => {
    const name = body.after(HEADER_SIZE).attribute(SET.name)?.text();
    return tableOf(body) && name?.startsWith(start) ? { name, family: body.u8() } : undefined;
  });
  let count = 0;
  for (const { name, family } of sets) {
    const naming = [textAttribute(TABLE_NAME, NFT_TABLE), textAttribute(SET.name, name)];
    const visit = (body: Slice): void =>
      body
        .after(HEADER_SIZE)
        .attribute(SET.elements)
        ?.each(() => count++);
    query(MESSAGE.getElements, visit, naming, family);
  }
  return count;
}

/** Counters of one name in several tables are added up. */
export function readNftCounters(): Map<string, Count> {
  const read = (body: Slice): [string, Count] | undefined => {
    const object = body.after(HEADER_SIZE);
    const [name, data] = [object.attribute(OBJECT.name), object.attribute(OBJECT.data)];
    const isCounter = object.attribute(OBJECT.type)?.bigEndian() === OBJECT.counter;
    if (tableOf(body) === undefined || name === undefined || !isCounter) return undefined;
    const value = (type: number): number => data?.attribute(type)?.bigEndian() ?? 0;
    return [name.text(), { packets: value(COUNTER.packets), bytes: value(COUNTER.bytes) }];
  };
  const counts = new Map<string, Count>();
  for (const [name, { packets, bytes }] of query(MESSAGE.getObject, read, [textAttribute(TABLE_NAME, NFT_TABLE)])) {
    const known = counts.get(name);
    counts.set(name, { packets: packets + (known?.packets ?? 0), bytes: bytes + (known?.bytes ?? 0) });
  }
  return counts;
}

/** Goes up by one with each transaction, whoever makes it. */
export function readGeneration(): number {
  return query(MESSAGE.getGeneration, (body) => body.after(HEADER_SIZE).attribute(GENERATION_ID)?.bigEndian())[0] ?? 0;
}

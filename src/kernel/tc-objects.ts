// Qdiscs, classes and filters, as netlink lists them.
import { ask, attribute, NETLINK, textAttribute, type Slice } from './netlink.ts';

const RTM = { qdiscs: 38, classes: 42, filters: 46 } as const;
const NEW_FILTER = 44;
/** ETH_P_ALL, in the order of the network. */
const ALL_PROTOCOLS = 0x0300;
/** struct tcmsg */
const MESSAGE = { index: 4, handle: 8, parent: 12, info: 16, size: 20 } as const;
const TCA = { kind: 1, options: 2, stats: 7 } as const;

export const PARENT = { root: 0xffffffff, clsact: 0xfffffff1, ingress: 0xfffffff2, egress: 0xfffffff3 } as const;

/** The unit of the scheduler's times. */
export const TICK_SECONDS = 64e-9;

export const majorOf = (handle: number): number => handle >>> 16;
export const minorOf = (handle: number): number => handle & 0xffff;

export interface TcObject {
  /** The index of its device. */
  readonly index: number;
  readonly handle: number;
  readonly parent: number;
  /** A filter's preference. */
  readonly preference: number;
  readonly kind: string;
  readonly options: Slice | undefined;
  readonly stats: Slice | undefined;
}

/** Qdiscs come for all devices at once. Classes need a device, and filters a parent too. */
export function listTc<T>(
  what: keyof typeof RTM,
  where: { readonly index?: number; readonly parent?: number },
  read: (object: TcObject) => T | undefined,
): T[] {
  const request = Buffer.alloc(MESSAGE.size);
  request.writeUInt32LE(where.index ?? 0, MESSAGE.index);
  request.writeUInt32LE(where.parent ?? 0, MESSAGE.parent);
  return ask({ family: NETLINK.route, type: RTM[what], body: request }, (body) => {
    const attributes = body.after(MESSAGE.size);
    return read({
      index: body.u32(MESSAGE.index),
      handle: body.u32(MESSAGE.handle),
      parent: body.u32(MESSAGE.parent),
      preference: majorOf(body.u32(MESSAGE.info)),
      kind: attributes.attribute(TCA.kind)?.text() ?? '',
      options: attributes.attribute(TCA.options),
      stats: attributes.attribute(TCA.stats),
    });
  });
}

/** For the one filter that tc could add only from a file. */
export function addFilter(
  { index, handle, parent, preference, kind }: Omit<TcObject, 'options' | 'stats'>,
  options: Buffer,
): void {
  const request = Buffer.alloc(MESSAGE.size);
  request.writeUInt32LE(index, MESSAGE.index);
  request.writeUInt32LE(handle, MESSAGE.handle);
  request.writeUInt32LE(parent, MESSAGE.parent);
  request.writeUInt32LE(preference * 2 ** 16 + ALL_PROTOCOLS, MESSAGE.info);
  const body = Buffer.concat([request, textAttribute(TCA.kind, kind), attribute(TCA.options, options)]);
  ask({ family: NETLINK.route, type: NEW_FILTER, body, creates: true }, () => undefined);
}

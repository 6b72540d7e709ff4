// A notification, and the PDUs that carry one.
import { isUnder, type Oid } from '../../net/oid.ts';
import { writeInstance } from '../engine/reads.ts';
import type { Reading } from '../smi/syntax.ts';
import type { MibTree } from '../smi/tree.ts';
import { TAG, Writer } from '../wire/ber.ts';
import { PDU, writeBinding, type Payload } from '../wire/pdu.ts';

const BINDING_BYTES = 1024;
const ENTERPRISE_SPECIFIC = 6;

export interface Notice {
  readonly oid: Oid;
  readonly ticks: number;
  /** The bindings of its objects, and those with the two that version 2 puts first. */
  readonly objects: Buffer;
  readonly bindings: Buffer;
}

/** `values` are those of the declared objects, which all have one index. */
export function noticeOf(tree: MibTree, name: string, ticks: number, index: Oid, values: readonly Reading[]): Notice {
  const { at, objects } = tree.notification(name);
  const [oid, writer] = [tree.place(at), new Writer((objects.length + 1) * BINDING_BYTES)];
  writeInstance(writer, tree.named('sysUpTime'), [0], ticks);
  writeBinding(writer, tree.named('snmpTrapOID').oid, [0], TAG.oid, oid);
  const start = writer.length;
  objects.forEach((object, place) => writeInstance(writer, tree.named(object), index, values[place] as Reading));
  return { oid, ticks: ticks >>> 0, objects: writer.from(start), bindings: writer.from() };
}

/** As RFC 3584 translates it. `address` is the agent's in IPv4. */
export function version1Trap(tree: MibTree, { oid, ticks, objects }: Notice, address: Buffer): Payload {
  const last = oid.at(-1) ?? 0;
  const isGeneric = isUnder(oid, tree.place('snmpTraps'));
  return {
    mostBytes: objects.length + BINDING_BYTES,
    write(writer) {
      const body = writer.open(PDU.v1Trap);
      writer.oid(isGeneric ? tree.place('weirGateway') : oid.slice(0, oid.at(-2) === 0 ? -2 : -1));
      writer.octets(address, TAG.ipAddress);
      writer.integer(isGeneric ? last - 1 : ENTERPRISE_SPECIFIC);
      writer.integer(isGeneric ? 0 : last);
      writer.integer(ticks, TAG.timeTicks);
      writer.octets(objects, TAG.sequence);
      writer.close(body);
    },
  };
}

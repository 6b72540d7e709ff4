// Messages that net-snmp's tools will not send, and their answers.
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { MODULES } from '../../src/snmp/mibs/modules.ts';
import { MibTree } from '../../src/snmp/smi/tree.ts';
import { Reader, TAG, Writer } from '../../src/snmp/wire/ber.ts';
import { communityMessage, payloadOf, PDU, readPdu, STATUSES, VERSION, writeBinding } from '../../src/snmp/wire/pdu.ts';
import { Keys } from '../../src/snmp/wire/usm-keys.ts';
import { FLAG, readHeader, readScoped, readSecurity, usmMessage } from '../../src/snmp/wire/usm-message.ts';
import { until } from './gateway.ts';
import { NOC } from './snmp.ts';

const tree = new MibTree(MODULES);
export const RELAY = fileURLToPath(new URL('udp-relay.mjs', import.meta.url));

/** Of `sysName.0`, say. */
export function oidOf(text: string) {
  const [name, ...index] = text.split('.');
  return [...(/^\d/.test(name) ? [Number(name)] : tree.named(name).oid), ...index.map(Number)];
}

let lastId = 1000;

/** A binding is a name, or a name with a tag and a value. GETBULK's two numbers go in `numbers`. */
export function pdu(type: keyof typeof PDU, bindings, [status, index] = [0, 0]) {
  const writer = new Writer(70_000);
  for (const binding of bindings) {
    const [name, tag = TAG.null, value] = [binding].flat();
    writeBinding(writer, oidOf(name), undefined, tag, value);
  }
  return payloadOf(PDU[type], ++lastId, { status: STATUSES[status], index, encoded: Buffer.from(writer.from()) });
}

export const v2c = (payload, community = 'writer') => communityMessage(VERSION.v2c, Buffer.from(community), payload);

/** As the user `noc`. `engine` has the agent's `engineId`, `boots` and `seconds`. */
export function v3(payload, { engineId, boots, seconds }, changes = {}) {
  const credentials = {
    auth: { protocol: 'sha256', password: NOC['auth-password'] },
    privacy: { protocol: 'aes', password: NOC['privacy-password'] },
  } as const;
  const envelope = { id: ++lastId, flags: FLAG.auth | FLAG.privacy | FLAG.reportable, user: Buffer.from('noc') };
  const keys = changes.keys ?? new Keys(credentials, engineId);
  return usmMessage({ ...envelope, engineId, contextEngineId: engineId, boots, seconds, keys, ...changes }, payload);
}

export const DISCOVERY = v3(
  pdu('get', []),
  { engineId: Buffer.alloc(0), boots: 0, seconds: 0 },
  { flags: FLAG.reportable, user: Buffer.alloc(0) },
);

/** An encrypted answer has only its `engine`. */
export function readAnswer(datagram: Buffer) {
  const message = new Reader(datagram).enter();
  const describe = ({ type, status, index, bindings }) => ({
    isReport: type === PDU.report,
    status: STATUSES[status],
    index,
    names: bindings.map(({ oid }) => tree.holding(oid)?.column.name),
    tags: bindings.map(({ tag }) => tag),
  });
  if (message.integer() !== VERSION.v3) return message.octets() && describe(readPdu(message));
  const [{ flags }, engine] = [readHeader(message), readSecurity(message)];
  return { engine, ...(flags & FLAG.privacy ? { isSecret: true } : describe(readScoped(message, engine).pdu)) };
}

/** One socket on a host. */
export function wireTo(host, address: string, port = 161) {
  const { child } = host.start(process.execPath, [RELAY, address, String(port)]);
  const heard: string[][] = [];
  createInterface(child.stdout).on('line', (line) => heard.push(line.split(' ')));
  const send = (datagram: Buffer) => child.stdin.write(`${datagram.toString('hex')}\n`);
  return {
    send,
    /** Returns the next answer, whichever request it is to. */
    async ask(datagram: Buffer) {
      send(datagram);
      const [from, hex] = await until(() => heard.shift(), 'an answer', 20);
      return { from, bytes: hex.length / 2, ...readAnswer(Buffer.from(hex, 'hex')) };
    },
  };
}

// What each role may ask of the service.
import * as z from 'zod';
import { isGroup } from '../config/shape.ts';
import { Refusal } from '../net/refusal.ts';
import { notForOperators, type Calls, type Client } from './protocol.ts';
import { CONNECTION_FILTERS } from './watching/protocol.ts';

/** The argument that an operator may send, or else what an operator may not do. */
type Rule<Argument> = z.ZodType<Argument> | string;

const MAX_WORD_CHARACTERS = 255;
const nothing = z.null();
const word = z.string().max(MAX_WORD_CHARACTERS);
const optional = word.optional();
const revision = z.int().nonnegative();
const query = z.object(
  Object.fromEntries([...Object.keys(CONNECTION_FILTERS), 'sort', 'limit'].map((key) => [key, optional])),
);
const CHANGE = 'change the configuration';

const FOR_OPERATORS: { readonly [Name in keyof Calls]: Rule<Calls[Name][0]> } = {
  apply: CHANGE,
  edit: CHANGE,
  rollback: CHANGE,
  confirm: CHANGE,
  saveAutoClasses: CHANGE,
  clearAutoClasses: 'remove classes',
  clearConnections: 'end connections',
  password: 'set passwords',
  secrets: 'read secrets',
  editable: 'read secrets',
  clear: 'clear the configuration from the kernel',
  history: nothing,
  revision: revision.nullable(),
  compare: z.object({ from: revision, to: revision.optional() }),
  clearCounters: z.object({ interface: optional, name: optional }),
  connections: query,
  talkers: query,
  tracker: nothing,
  domains: nothing,
  fragments: nothing,
  classes: nothing,
  interfaces: nothing,
  leases: nothing,
  log: nothing,
  neighbours: nothing,
  routes: nothing,
  schedules: nothing,
  bwm: nothing,
  diffserv: nothing,
  meters: nothing,
  snmp: nothing,
  system: nothing,
  whoami: nothing,
  tool: z.object({ tool: z.enum(['ping', 'traceroute']), target: word }).catchall(z.union([word, z.boolean()])),
  trace: z.object({
    ...{ in: word, out: word, src: word, dst: word, protocol: word, srcPort: optional, dstPort: optional },
    ...{ dscp: optional, tos: optional, vlan: optional, srcMac: optional, dstMac: optional, at: optional },
    ...{ flowLabel: optional, icmpType: optional, state: optional, has: optional, natSrc: optional, natDst: optional },
  }),
};

/** Returns the argument as the handler is to see it. Only the service's owner may speak for someone else. */
export function permit(client: Client, call: keyof Calls, argument: unknown): unknown {
  const rule: Rule<unknown> = FOR_OPERATORS[call];
  if (client.role === 'admin') {
    const isSigned = client.name !== null && typeof rule === 'string' && isGroup(argument);
    return isSigned ? { ...argument, author: client.name } : argument;
  }
  if (typeof rule === 'string') throw notForOperators(rule);
  if (call === 'tool' && isGroup(argument) && argument.tool === 'capture') throw notForOperators('capture packets');
  const { success, data } = rule.safeParse(argument);
  if (success) return data;
  throw new Refusal(`the request is malformed, or has a word of more than ${MAX_WORD_CHARACTERS} characters`);
}

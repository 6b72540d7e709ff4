import * as z from 'zod';
import { bwmSchema } from '../policy/bwm/schema.ts';
import { cbqSchema } from '../policy/cbq/schema.ts';
import { connectionsSchema } from '../policy/connections.ts';
import { diffservSchema } from '../policy/diffserv/schema.ts';
import { fragmentsSchema } from '../policy/fragments.ts';
import { networksSchema } from '../policy/networks.ts';
import { dhcpSchema, firewallSchema, interfacesSchema, natSchema, routesSchema } from '../policy/router/schema.ts';
import { schedulesSchema } from '../policy/schedules.ts';
import { since, whole } from '../policy/values.ts';
import { snmpSchema } from './snmp/schema.ts';
import { systemSchema } from './system.ts';

export const CONFIG_VERSION = 1;

export const configSchema = z.strictObject({
  version: whole('format version', CONFIG_VERSION, CONFIG_VERSION).describe('The version of the file format'),
  system: systemSchema.optional().describe('Settings of the gateway itself'),
  interfaces: interfacesSchema.optional().describe('Ports, VLANs, bridges and PPPoE sessions, and their addresses'),
  routes: routesSchema.optional().describe('Static routes'),
  nat: natSchema.optional().describe('Address translation'),
  dhcp: dhcpSchema.optional().describe('DHCP, DNS and router advertisements, for an interface each'),
  firewall: firewallSchema.optional().describe('Exceptions to what the zones allow'),
  networks: networksSchema.optional().describe('Named groups of addresses, for matches'),
  schedules: schedulesSchema.optional().describe('Named times, for matches and rates'),
  cbq: cbqSchema.optional().describe('Class trees, by interface'),
  ...since(2, { diffserv: diffservSchema.optional().describe('DiffServ chains, by interface') }),
  ...since(3, {
    connections: connectionsSchema.optional().describe('The connection tracker'),
    fragments: fragmentsSchema.optional().describe('Limits for the interfaces that classify fragments'),
  }),
  ...since(4, {
    bwm: bwmSchema.optional().describe("Bandwidth management by a list of rules, as on Radware's devices"),
  }),
  snmp: snmpSchema.optional().describe('The SNMP agent'),
});

/** A checked configuration, in the shape of the file. Rates are bits per second. */
export type Config = z.output<typeof configSchema>;

export const EMPTY_CONFIG: Config = { version: CONFIG_VERSION };

/** Keys of Weir's format that this release cannot act on, by the key that holds them. They are refused by name. */
export const UNSUPPORTED_KEYS: Readonly<Record<string, readonly string[]>> = {
  '': ['switch', 'flow-meter', 'rmon', 'metrics'],
};

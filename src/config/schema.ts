import * as z from 'zod';
import { cbqSchema } from '../policy/cbq/schema.ts';
import { framingKeys } from '../policy/framing.ts';
import { LIMITS } from '../policy/limits.ts';
import { networksSchema } from '../policy/networks.ts';
import { schedulesSchema } from '../policy/schedules.ts';
import { description, interfaceName, whole } from '../policy/values.ts';
import { systemSchema } from './system.ts';

export const CONFIG_VERSION = 1;

const interfaceSchema = z.strictObject({
  name: interfaceName.describe("The kernel's name for the interface"),
  description: description.optional().describe('A note for people'),
  ...framingKeys,
});

export const configSchema = z.strictObject({
  version: whole('format version', CONFIG_VERSION, CONFIG_VERSION).describe('The version of the file format'),
  system: systemSchema.optional().describe('Settings of the gateway itself'),
  interfaces: z.array(interfaceSchema).max(LIMITS.interfaces).optional().describe('Settings of interfaces'),
  networks: networksSchema.optional().describe('Named groups of addresses, for matches'),
  schedules: schedulesSchema.optional().describe('Named times, for matches and rates'),
  cbq: cbqSchema.optional().describe('Class trees, by interface'),
});

/** A checked configuration, in the shape of the file. Rates are bits per second. */
export type Config = z.output<typeof configSchema>;

export const EMPTY_CONFIG: Config = { version: CONFIG_VERSION };

/** Keys of Weir's format that this release cannot act on, by the key that holds them. They are refused by name. */
export const UNSUPPORTED_KEYS: Readonly<Record<string, readonly string[]>> = {
  // prettier-ignore
  '': [
    'routes', 'nat', 'dhcp', 'firewall', 'bwm', 'diffserv', 'switch', 'flow-meter',
    'connections', 'rmon', 'snmp', 'metrics',
  ],
  system: ['hostname'],
  interfaces: ['zone', 'addresses'],
  classes: ['borrow-mark', 'auto-class'],
  match: ['application', 'src-domain', 'dst-domain'],
};

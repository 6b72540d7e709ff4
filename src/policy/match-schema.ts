// The `match` that every policy language shares.
import * as z from 'zod';
import { FORMS } from '../net/applications.ts';
import { DSCP, PORT, PROTOCOL } from '../net/header-fields.ts';
import { ICMP_TYPES } from '../net/icmp-types.ts';
import { choice, items, since, whole } from './values.ts';

const domains = items('a domain name, or *. and a domain');
const namesOf = (list: readonly { readonly name: string }[]): string[] => list.map(({ name }) => name);
const addresses = items('an address, a prefix, a range or a network');
const ports = items('a port or a range of ports', PORT.names.keys());

export const matchSchema = z.strictObject({
  src: addresses
    .optional()
    .describe(
      'Source addresses, prefixes, a-b ranges, MAC addresses, or names of networks or reservations, as seen inside NAT',
    ),
  dst: addresses.optional().describe('Destination addresses, in the same forms'),
  protocol: items('a protocol', PROTOCOL.names.keys())
    .optional()
    .describe('IP protocols by name or number; the name icmp covers ICMPv6 too'),
  'src-port': ports.optional().describe('Source ports by number, name or range; TCP or UDP unless protocol says'),
  'dst-port': ports.optional().describe('Destination ports, in the same forms'),
  dscp: items('a DSCP', DSCP.names.keys()).optional().describe('Codepoints by name, number or range'),
  tos: items('a ToS octet').optional().describe('Values of the whole ToS or traffic-class octet'),
  'tos-mask': whole('ToS mask', 1, 255)
    .optional()
    .meta({ description: 'The bits of tos that are compared', byDefault: 'all' }),
  vlan: items('a VLAN')
    .optional()
    .describe('VLAN numbers: the outer tag on the port of a bridge, else the VLAN device that is routed through'),
  'flow-label': items('a flow label').optional().describe('Flow labels of IPv6, as single numbers'),
  ...since(3, {
    application: items('an application', namesOf(FORMS))
      .optional()
      .describe('Applications by name; one that ends in Established takes only replies'),
    'icmp-type': items('an ICMP type', namesOf(ICMP_TYPES)).optional().describe('Kinds of ICMP and ICMPv6 messages'),
    'src-domain': domains.optional().describe('Names, and wildcards like *.example.com, whose addresses count as src'),
    'dst-domain': domains.optional().describe('The same for dst'),
  }),
  schedule: items('a schedule').optional().describe('Names of schedules, one of which must be active'),
  operator: choice('operator', ['and', 'or'])
    .optional()
    .meta({ description: 'Whether every key must match (and) or any one (or)', byDefault: 'and' }),
});

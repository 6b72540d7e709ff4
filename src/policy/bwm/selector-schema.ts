// The keys by which a rule and a policy of the ACL choose their packets.
import { matchSchema } from '../match-schema.ts';
import { choice, description, flag, items, name } from '../values.ts';

export const CLASSIFICATION_POINTS = ['before-nat', 'after-nat'] as const;

const addresses = items('an address, a prefix, a range, a network or a MAC group');

export const selectorKeys = {
  src: addresses
    .optional()
    .meta({ description: 'Source addresses, prefixes, a-b ranges, networks or MAC groups', byDefault: 'any' }),
  dst: addresses.optional().meta({ description: 'Destinations, in the same forms', byDefault: 'any' }),
  filter: name.optional().describe('A filter, a filter group or a filter policy'),
  match: matchSchema.optional().describe('Further conditions, as in a class'),
  'port-group': name.optional().describe('The interfaces that the packet must arrive by'),
  'vlan-group': name.optional().describe('The VLANs that it must arrive in'),
  'classification-point': choice('classification point', CLASSIFICATION_POINTS).optional().meta({
    description: 'Whether addresses and ports are those inside NAT, or those outside',
    byDefault: 'before-nat',
  }),
  schedule: name.optional().describe('It is in force only while this schedule is active'),
  'except-schedule': name.optional().describe('It is out of force while this schedule is active'),
  enabled: flag.optional().meta({ description: 'False leaves it out', byDefault: 'true' }),
  description: description.optional().describe('A note for people'),
};

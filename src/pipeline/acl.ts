// A stateful access list: it judges the first packet of each forwarded session, and all that fits no session.

export const ACL_PROTOCOLS = ['tcp', 'udp', 'icmp', 'gre', 'sctp', 'l2tp', 'gtp', 'ipinip', 'other'] as const;
export type AclProtocol = (typeof ACL_PROTOCOLS)[number];

export const VIOLATIONS = ['midSession', 'invalidReset', 'badHandshake', 'unaskedReply', 'icmpAnomaly'] as const;
export type Violation = (typeof VIOLATIONS)[number];

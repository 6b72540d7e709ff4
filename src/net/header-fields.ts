import { numberKind } from './numbers.ts';
import { range, union, type Ranges } from './ranges.ts';

export const IP_PROTOCOL = {
  icmp: 1,
  igmp: 2,
  ipip: 4,
  tcp: 6,
  udp: 17,
  dccp: 33,
  ipv6: 41,
  rsvp: 46,
  gre: 47,
  esp: 50,
  icmpv6: 58,
  ospf: 89,
  pim: 103,
  vrrp: 112,
  l2tp: 115,
  sctp: 132,
  udplite: 136,
} as const;

export const PROTOCOL = numberKind('protocol', 0, 255, { ...IP_PROTOCOL, 'ipv6-icmp': IP_PROTOCOL.icmpv6, ah: 51 });

const { tcp, udp, dccp, sctp, udplite } = IP_PROTOCOL;
export const TCP_AND_UDP: Ranges = union([range(tcp), range(udp)]);
export const PROTOCOLS_WITH_PORTS: Ranges = union([tcp, udp, dccp, sctp, udplite].map((protocol) => range(protocol)));

/** Weir's own list, so that a file means the same on every machine. */
// prettier-ignore
export const PORT = numberKind('port', 0, 65535, {
  'ftp-data': 20, ftpdata: 20, ftp: 21, ssh: 22, telnet: 23, smtp: 25, dns: 53, domain: 53, bootps: 67, bootpc: 68,
  tftp: 69, gopher: 70, finger: 79, http: 80, www: 80, kerberos: 88, pop3: 110, nntp: 119, ntp: 123, imap: 143,
  snmp: 161, snmptrap: 162, 'snmp-trap': 162, bgp: 179, ldap: 389, https: 443, smb: 445, smtps: 465, isakmp: 500,
  syslog: 514, rtsp: 554, submission: 587, ldaps: 636, ldapssl: 636, 'domain-s': 853, rsync: 873, imaps: 993,
  pop3s: 995, openvpn: 1194, l2tp: 1701, pptp: 1723, radius: 1812, 'radius-acct': 1813, mqtt: 1883, nfs: 2049,
  mysql: 3306, rdp: 3389, stun: 3478, 'ipsec-nat-t': 4500, sip: 5060, 'sip-tls': 5061, postgresql: 5432, vnc: 5900,
  'http-alt': 8080,
});

// prettier-ignore
export const DSCP = numberKind('DSCP', 0, 63, {
  cs0: 0, cs1: 8, cs2: 16, cs3: 24, cs4: 32, cs5: 40, cs6: 48, cs7: 56,
  af11: 10, af12: 12, af13: 14, af21: 18, af22: 20, af23: 22, af31: 26, af32: 28, af33: 30, af41: 34, af42: 36, af43: 38,
  ef: 46, va: 44, 'voice-admit': 44, le: 1, be: 0, df: 0, default: 0,
});

/** The IPv4 type-of-service octet, or IPv6's traffic class: six bits of DSCP above two of ECN. */
export const TOS = numberKind('ToS octet', 0, 255);
export const ECN_BITS = 2;
export const ECN_MASK = 0x03;
export const DSCP_MASK = 0xfc;

export const FLOW_LABEL = numberKind('flow label', 0, 2 ** 20 - 1);

export const VLAN = numberKind('VLAN', 1, 4094);

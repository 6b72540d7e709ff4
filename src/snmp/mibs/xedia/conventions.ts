import { CONNECTION_KINDS } from '../../../net/applications.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { convention, enumeration, integer32, ipAddress, octets, oneOf, within } from '../../smi/syntax.ts';
import { text } from '../base/conventions.ts';

export const XEDIA = 'XEDIA-TRAFFIC-MGMT-MIB';

export const xtmAddress = convention(XEDIA, 'XtmIpAddress', ipAddress, 'An IPv4 address.');
export const xtmProtocol = convention(XEDIA, 'XtmProtocol', within(integer32, 0, 255), "An IP protocol's number.", 'd');
export const xtmPort = convention(XEDIA, 'XtmPort', within(integer32, 0, 65_535), "A port's number.", 'd');
export const bitRate = convention(
  XEDIA,
  'XtmBitRate',
  within(integer32, 0, MAX_INT32),
  'Bits a second. A higher rate reads as the maximum, and exactly in WEIR-MIB.',
  'd',
);
export const tosOctet = convention(
  XEDIA,
  'XtmTosOctet',
  within(octets, 1, 1),
  'A value or a mask of the ToS octet.',
  '1x',
);
export const xtmRange = convention(
  XEDIA,
  'XtmRange',
  text,
  'A set, as values and low-high ranges between commas. A SET adds to it, a minus before an item deletes that, and an empty string clears it.',
  '255a',
);
export const trafficIndex = convention(
  XEDIA,
  'XtmDlTrafIndex',
  within(integer32, 0, 65_535),
  'What the link layer is told of a packet.',
  'd',
);
/** The module has no number for httpSSL, which is tcp or udp here. */
export const NUMBERED_KINDS = ['none', ...CONNECTION_KINDS.filter((it) => it !== 'httpSSL')];
export const xtmApplication = convention(
  XEDIA,
  'XtmApplicationProtocol',
  enumeration(Object.fromEntries(NUMBERED_KINDS.map((it, at) => [it, at]))),
  'What a connection is for. tcp and udp stand for all their other ports.',
);
export const onOrOff = oneOf('enabled', 'disabled');

export const CONVENTIONS = [
  xtmAddress,
  xtmProtocol,
  xtmPort,
  xtmApplication,
  bitRate,
  tosOctet,
  xtmRange,
  trafficIndex,
];

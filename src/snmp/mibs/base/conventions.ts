// The textual conventions of SNMPv2-TC.
import { isUtf8 } from 'node:buffer';
import { Refusal } from '../../../net/refusal.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { convention, integer32, objectId, octets, oneOf, timeTicks, within, type Syntax } from '../../smi/syntax.ts';

export const TC = 'SNMPv2-TC';

/** Up to 255 octets of UTF-8. */
export const text: Syntax<string> = {
  ...within(octets, 0, 255),
  decode(value) {
    if (isUtf8(value as Buffer)) return (value as Buffer).toString();
    throw new Refusal('the text is not UTF-8');
  },
};

export const displayString = convention(TC, 'DisplayString', text, 'Text for people. Weir uses UTF-8.', '255a');
export const physAddress = convention(TC, 'PhysAddress', octets, 'An address on a link.', '1x:');
export const macAddress = convention(TC, 'MacAddress', within(octets, 6, 6), 'An IEEE 802 address.', '1x:');
export const testAndIncr = convention(
  TC,
  'TestAndIncr',
  within(integer32, 0, MAX_INT32),
  'A lock: a SET must give the present value, and adds one to it.',
);
export const autonomousType = convention(TC, 'AutonomousType', objectId, 'Names a kind of thing.');
export const rowPointer = convention(TC, 'RowPointer', objectId, "Names a row, by its first column's instance.");
export const timeStamp = convention(
  TC,
  'TimeStamp',
  timeTicks,
  "sysUpTime at an event, or 0 if that was before the agent's start.",
);
export const dateAndTime = convention(
  TC,
  'DateAndTime',
  { ...octets, refinement: '(SIZE (8 | 11))' },
  'A date and a time, perhaps with the distance from UTC.',
  '2d-1d-1d,1d:1d:1d.1d,1a1d:1d',
);
export const storageType = convention(
  TC,
  'StorageType',
  oneOf('other', 'volatile', 'nonVolatile', 'permanent', 'readOnly'),
  'Whether a row outlasts a restart.',
);

export const truthValue: Syntax<boolean> = {
  ...convention(TC, 'TruthValue', oneOf('true', 'false'), 'Yes or no.'),
  decode: (value) => value === 1,
};

const states = convention(
  TC,
  'RowStatus',
  oneOf('active', 'notInService', 'notReady', 'createAndGo', 'createAndWait', 'destroy'),
  'Makes, starts, stops and deletes a row, as in RFC 2579.',
);
export type RowAction = Exclude<ReturnType<typeof states.decode>, 'notReady'>;

export const rowStatus: Syntax<RowAction> = {
  ...states,
  decode(value) {
    const action = states.decode(value);
    if (action === 'notReady') throw new Refusal('notReady can be read, but not set');
    return action;
  },
};

/** With those that Weir does not use, since other modules may import them from this text. */
export const CONVENTIONS = [
  ...[
    displayString,
    physAddress,
    truthValue,
    testAndIncr,
    autonomousType,
    rowPointer,
    rowStatus,
    timeStamp,
    dateAndTime,
    storageType,
  ],
  macAddress,
  convention(TC, 'InstancePointer', objectId, 'Names an instance or a row.'),
  convention(TC, 'VariablePointer', objectId, 'Names an instance.'),
  convention(TC, 'TimeInterval', within(integer32, 0, MAX_INT32), 'Hundredths of a second.'),
  convention(TC, 'TDomain', objectId, 'Names a kind of transport.'),
  convention(TC, 'TAddress', within(octets, 1, 255), 'An address on a transport.'),
];

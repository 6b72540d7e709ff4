// The modules of version 3's engine.
import { scalar, scalars, type Module } from '../../smi/declare.ts';
import { convention, integer32, octets, within } from '../../smi/syntax.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { MAX_MESSAGE_BYTES } from '../../wire/pdu.ts';
import { text } from '../base/conventions.ts';
import { statistic } from './snmpv2.ts';

const FRAMEWORK = 'SNMP-FRAMEWORK-MIB';
const engineId = convention(FRAMEWORK, 'SnmpEngineID', within(octets, 5, 32), 'Tells one engine from all others.');
export const adminString = convention(FRAMEWORK, 'SnmpAdminString', text, 'Text in UTF-8.', '255t');

export const ENGINE_MODULES: readonly Module[] = [
  {
    name: FRAMEWORK,
    about: "The engine's identity and time, of RFC 3411.",
    identity: 'snmpFrameworkMIB',
    nodes: {
      snmpFrameworkMIB: 'snmpModules.10',
      snmpFrameworkMIBObjects: 'snmpFrameworkMIB.2',
      snmpEngine: 'snmpFrameworkMIBObjects.1',
    },
    conventions: [engineId, adminString],
    groups: [
      scalars('snmpEngine', [
        scalar(1, 'snmpEngineID', engineId, "Made at random at the agent's first start.", ({ engine }) => engine.id),
        scalar(
          2,
          'snmpEngineBoots',
          within(integer32, 1, MAX_INT32),
          'How often the agent has started.',
          ({ engine }) => engine.time.boots,
        ),
        scalar(
          3,
          'snmpEngineTime',
          within(integer32, 0, MAX_INT32),
          'Seconds since the last start.',
          ({ engine }) => engine.time.seconds,
        ),
        scalar(
          4,
          'snmpEngineMaxMessageSize',
          within(integer32, 484, MAX_INT32),
          'The largest message, in octets.',
          () => MAX_MESSAGE_BYTES,
        ),
      ]),
    ],
  },
  {
    name: 'SNMP-MPD-MIB',
    about: 'The counters of message processing, of RFC 3412.',
    identity: 'snmpMPDMIB',
    nodes: { snmpMPDMIB: 'snmpModules.11', snmpMPDMIBObjects: 'snmpMPDMIB.2', snmpMPDStats: 'snmpMPDMIBObjects.1' },
    groups: [
      scalars('snmpMPDStats', [
        statistic(1, 'snmpUnknownSecurityModels', 'Messages of a security model other than USM.'),
        statistic(2, 'snmpInvalidMsgs', 'Messages with privacy but no authentication.'),
        statistic(3, 'snmpUnknownPDUHandlers', 'PDUs that are no requests, or are for another engine.'),
      ]),
    ],
  },
  {
    name: 'SNMP-TARGET-MIB',
    about: 'The counters of contexts, of RFC 3413.',
    part: 'its counters; targets are set in the configuration',
    identity: 'snmpTargetMIB',
    nodes: { snmpTargetMIB: 'snmpModules.12', snmpTargetObjects: 'snmpTargetMIB.1' },
    groups: [
      scalars('snmpTargetObjects', [
        statistic(5, 'snmpUnknownContexts', 'Requests for a context other than the default.'),
      ]),
    ],
  },
  {
    name: 'SNMP-USER-BASED-SM-MIB',
    about: 'The counters of the user-based security model, of RFC 3414.',
    part: 'its counters; users are set in the configuration',
    identity: 'snmpUsmMIB',
    nodes: { snmpUsmMIB: 'snmpModules.15', usmMIBObjects: 'snmpUsmMIB.1', usmStats: 'usmMIBObjects.1' },
    groups: [
      scalars('usmStats', [
        statistic(1, 'usmStatsUnsupportedSecLevels', 'Encrypted messages for a user without privacy.'),
        statistic(2, 'usmStatsNotInTimeWindows', "Messages more than 150 s from the engine's time."),
        statistic(3, 'usmStatsUnknownUserNames', 'Messages of an unknown user.'),
        statistic(4, 'usmStatsUnknownEngineIDs', "Messages without this engine's ID, as each manager's first is."),
        statistic(5, 'usmStatsWrongDigests', 'Messages with a wrong signature.'),
        statistic(6, 'usmStatsDecryptionErrors', 'Messages that made no sense once decrypted.'),
      ]),
    ],
  },
];

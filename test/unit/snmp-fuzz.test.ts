// Damaged packets, fed straight to an agent whose commits only change its own configuration.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { TAG, Writer } from '../../src/snmp/wire/ber.ts';
import { communityMessage, VERSION } from '../../src/snmp/wire/pdu.ts';
import { FLAG } from '../../src/snmp/wire/usm-message.ts';
import { upload } from '../support/classes.ts';
import { SOURCE, startAgent } from '../support/snmp-agent.ts';
import { DISCOVERY, pdu, readAnswer, v2c, v3 } from '../support/snmp-messages.ts';
import { indexOf } from '../support/snmp.ts';

const PACKETS_A_ROUND = 30_000;
setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

let state = 5;
const random = (below) => (state = (state * 48271) % 2147483647) % below;
const pick = (items) => items[random(items.length)];

function damaged(whole) {
  const [bytes, at] = [Buffer.from(whole), random(whole.length)];
  return pick([
    () => bytes.fill(random(256), at, at + 1),
    () => bytes.fill(bytes[at] ^ (1 << random(8)), at, at + 1),
    () => bytes.fill(pick([0, 0x7f, 0x80, 0x84, 0xff]), at, Math.min(bytes.length, at + 1 + random(5))),
    () => bytes.subarray(0, at + 1),
    () => Buffer.concat([bytes.subarray(0, at), bytes.subarray(random(bytes.length))]),
  ])();
}

/** Damage under a right signature reaches what lies behind it. */
function damagedInside(payload) {
  const writer = new Writer(payload.mostBytes);
  payload.write(writer);
  const bytes = damaged(writer.from());
  return { mostBytes: bytes.length, write: (into) => into.raw(bytes) };
}

test('damaged packets cause no failure, hang or growth', async (t) => {
  const { agent, errors, ask } = startAgent(t, upload('10mbit', { name: 'web', rate: '1mbit' }));
  const ifIndex = agent.sources.engine.ifIndex('wan0');
  const { engine } = readAnswer(await ask(DISCOVERY));
  const [web, fresh] = [indexOf(ifIndex, 'web'), indexOf(ifIndex, 'new')];
  const payloads = [
    pdu('get', ['sysName.0', `xtmClassDestPortStart.${web}`, `xtmClassHistoryPkts.${web}.1`]),
    pdu('getNext', ['ifDescr', `xtmClassOperMsg.${web}`, `xtmClassHistoryPkts.${web}.1`]),
    pdu('getBulk', ['sysDescr', 'xtmClassParent'], [1, 3]),
    pdu('set', [
      [`xtmClassDestPorts.${web}`, TAG.octets, '80,100-200,-150'],
      [`xtmClassSrcIpAddresses.${web}`, TAG.octets, '10.0.0.0/8'],
    ]),
    pdu('set', [
      [`xtmClassDestPorts.${web}`, TAG.octets, ''],
      [`xtmClassSrcIpAddresses.${web}`, TAG.octets, ''],
      [`xtmClassTosValue.${web}`, TAG.octets, 'x'],
    ]),
    pdu('set', [
      [`xtmClassRowStatus.${fresh}`, TAG.integer, 5],
      [`xtmClassParent.${fresh}`, TAG.octets, 'root'],
      [`xtmClassRate.${fresh}`, TAG.integer, 64_000],
    ]),
    pdu('set', [[`xtmClassRowStatus.${fresh}`, TAG.integer, 6]]),
    pdu('inform', ['sysName.0']),
  ];
  const signed = payloads.flatMap((it) => [v3(it, engine), v3(it, engine, { flags: FLAG.auth | FLAG.reportable })]);
  const { keys } = agent.principals.user('noc');
  const makers = [
    () => damaged(v2c(pick(payloads))),
    () => damaged(damaged(communityMessage(VERSION.v1, Buffer.from('writer'), pick(payloads)))),
    () => damaged(pick([DISCOVERY, ...signed])),
    () => v3(damagedInside(pick(payloads)), { ...engine, ...agent.sources.engine.time }, { keys }),
  ];
  const heapAfterRound = async () => {
    for (let sent = 0; sent < PACKETS_A_ROUND; sent++) {
      agent.handle(pick(makers)(), { address: SOURCE, port: random(65_536), reply: readAnswer });
      if (sent % 16 === 0) await turn();
    }
    collect();
    return process.memoryUsage().heapUsed;
  };
  // The first rounds fill what is bounded: the remembered SETs and the drafts.
  const [, filled, last] = [await heapAfterRound(), await heapAfterRound(), await heapAfterRound()];
  assert.deepEqual(errors, []);
  assert.ok((last - filled) / PACKETS_A_ROUND < 32, `the heap grew by ${last - filled} bytes`);
  const { counters, sets } = agent.report;
  for (const reached of [counters.snmpInASNParseErrs, counters.usmStatsWrongDigests, sets.accepted, sets.refused])
    assert.ok(reached > 100);
  assert.equal(readAnswer(await ask(v2c(payloads[0]))).status, 'noError');
});

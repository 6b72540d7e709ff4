import type { Gateway } from '../../../test/support/gateway.ts';
import { background } from '../../../test/support/programs.ts';
import { community, Manager, NOC, SNMP, snmpReport, user } from '../../../test/support/snmp.ts';
import { debianProgram } from '../../image/debian-program.ts';
import { installSystemPackages } from '../../setup/system-packages.mjs';
import { classesText, type Figure } from '../figure.ts';
import { withGateway } from '../network.ts';
import { perHostYaml } from '../per-host.ts';
import { interleave, median } from '../rounds.ts';
import { walkRate } from '../snmp-walk.ts';

export const summary = "bulk walks of the SNMP agent, beside Debian's snmpd";

const ROUNDS = 9;
const [FEW, MANY] = [100, 10_000];
/** snmpd keeps its ifTable in memory, which makes that its fastest large table. */
const INTERFACE_PAIRS = 250;
const OID = { ifTable: '.1.3.6.1.2.1.2.2', statistics: '.1.3.6.1.4.1.838.3.2.1.3' };
const PEER = '127.0.0.1:1161';

const configOf = (count: number): string => `${perHostYaml({ count })}snmp: ${JSON.stringify(SNMP)}\n`;

async function startPeer(gw: Gateway, nms: Manager): Promise<void> {
  const pairs = Array.from({ length: INTERFACE_PAIRS }, (_, at) => `link add name a${at} type veth peer name b${at}`);
  await gw.gateway.batch(
    'ip',
    pairs.map((it) => it.split(' ')),
  );
  const credentials = `SHA-256 "${NOC['auth-password']}" AES "${NOC['privacy-password']}"`;
  const settings = gw.write(
    `rocommunity reader\ncreateUser noc ${credentials}\nrouser noc priv\ndontLogTCPWrappersConnects true\n`,
  );
  const snmpd = [
    ...(await debianProgram('snmpd', 'usr/sbin/snmpd')),
    '-f',
    '-C',
    '-c',
    settings,
    '-Lo',
    '-I',
    '-smux',
    PEER,
  ];
  await background(gw.gateway, 'env', [...nms.environment, ...snmpd], 'NET-SNMP version');
}

async function compare(few: Gateway, many: Gateway): Promise<Figure[]> {
  const nms = await Manager.make(few.gateway, few.sandbox.directory);
  await startPeer(few, nms);
  const [plain, secret] = [community('reader'), user(NOC)];
  const at = (gw: Gateway, login: string[], agent = '127.0.0.1'): Manager => nms.as(login, agent, gw.gateway);
  const readings = async (): Promise<number> => (await snmpReport(few)).classReadings;
  const rates = await interleave(ROUNDS, {
    peer: walkRate(at(few, plain, PEER), OID.ifTable),
    interfaces: walkRate(at(few, plain), OID.ifTable),
    peerSecret: walkRate(at(few, secret, PEER), OID.ifTable),
    interfacesSecret: walkRate(at(few, secret), OID.ifTable),
    few: walkRate(at(few, plain), OID.statistics),
    many: walkRate(at(many, plain), OID.statistics),
  });
  const [before, began] = [await readings(), performance.now()];
  while (performance.now() - began < 20_000) await walkRate(at(few, plain), OID.statistics)();
  const frequency = (((await readings()) - before - 1) * 1000) / (performance.now() - began);
  const figure = (name: string, weir: number[], peer: number[], atLeast: number): Figure => ({
    ...{ name, unit: 'values/s', weir: median(weir), peer: median(peer) },
    target: { of: 'ratio', atLeast },
  });
  return [
    figure('ifTable, v2c', rates.interfaces, rates.peer, 1),
    figure('ifTable, v3', rates.interfacesSecret, rates.peerSecret, 1),
    figure(`statistics of ${classesText(MANY)}, beside snmpd's ifTable`, rates.many, rates.peer, 1),
    figure(`the same, beside ${classesText(FEW)}`, rates.many, rates.few, 0.8),
    { name: 'readings of the kernel', unit: 'a second', weir: frequency, target: { of: 'value', atMost: 1 } },
  ];
}

export async function measure(): Promise<Figure[]> {
  await installSystemPackages('tests', 'image');
  return withGateway({ config: configOf(FEW) }, (few) =>
    withGateway({ config: configOf(MANY) }, (many) => compare(few, many)),
  );
}

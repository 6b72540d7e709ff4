import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { trackerOf } from '../../../test/support/connections.ts';
import { outbound, until, type Gateway } from '../../../test/support/gateway.ts';
import { background } from '../../../test/support/programs.ts';
import { Manager, SNMP } from '../../../test/support/snmp.ts';
import { installSystemPackages } from '../../setup/system-packages.mjs';
import type { Figure } from '../figure.ts';
import { onWan, withGateway } from '../network.ts';
import { packetTimer } from '../packet-timer.ts';
import { procBytes } from '../proc-memory.ts';
import { interleave, median } from '../rounds.ts';
import { walkRate } from '../snmp-walk.ts';

export const summary = '100,000 connections at 5,000 a second, and what tracking adds to a packet';

const [CONNECTIONS, RATE] = [100_000, 5000];
const CALLER = ['--import', 'tsx', fileURLToPath(new URL('../caller.ts', import.meta.url))];
const XTM = '.1.3.6.1.4.1.838.3.2.1';
const OID = { byEnds: `${XTM}.11.1.10`, byNumber: `${XTM}.13.1.13`, statistics: `${XTM}.3` };
const PACKETS = { rounds: 30, each: 20_000 };

const classesWith = (rate: string, hosts = 100): object[] => [
  { name: 'root', parent: 'output', rate },
  ...Array.from({ length: hosts }, (_, at) => ({
    name: `host${at}`,
    parent: 'root',
    rate: 0,
    match: { src: `192.168.1.${at}` },
  })),
];
const configAt = (rate: string): object => ({
  ...onWan(classesWith(rate)),
  snmp: SNMP,
  connections: { enabled: true },
});

async function timed(job: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await job();
  return performance.now() - began;
}

async function underLoad(gw: Gateway): Promise<Figure[]> {
  const nms = await Manager.make(gw.inside.host, gw.sandbox.directory);
  await background(gw.outside.host, process.execPath, CALLER, 'ready');
  const memory = (key: string): number => procBytes(`/proc/${gw.service.pid ?? 0}/status`, key) / 1e6;
  const [idleMb, commits, gets] = [memory('VmRSS'), [] as number[], [] as number[]];
  const row = await nms.row('root');
  const calling = gw.inside.host
    .run(process.execPath, [...CALLER, gw.outside.address[4], String(CONNECTIONS), String(RATE)])
    .then((text) => JSON.parse(text) as { connected: number; seconds: number });
  while (await Promise.race([calling.then(() => false), sleep(4000, true)])) {
    commits.push(await timed(() => row.set({ Rate: 1e9 + commits.length + 1 })));
    gets.push(await timed(() => nms.get('xtmConnectionsCurrentConnected.0')));
  }
  const { connected, seconds } = await calling;
  const report = await until(async () => {
    const it = await trackerOf(gw);
    return it.entries === it.kernelEntries && it;
  }, 'the tracker to catch up');
  const counted = report.classes.find(({ name }) => name === 'host2')?.totalConnected ?? 0;
  const rates = await interleave(3, {
    byEnds: walkRate(nms, OID.byEnds),
    byNumber: walkRate(nms, OID.byNumber),
    classes: walkRate(nms, OID.statistics),
  });
  const walk = (name: string, weir: number[]): Figure => ({
    ...{ name: `a walk of ${name}, beside the classes' statistics`, unit: 'values/s' },
    ...{ weir: median(weir), peer: median(rates.classes), target: { of: 'ratio', atLeast: 0.8 } },
  });
  const exact = { of: 'ratio', atLeast: 1, atMost: 1 } as const;
  return [
    {
      name: 'new connections',
      unit: 'a second',
      weir: connected / seconds,
      target: { of: 'value', atLeast: 0.98 * RATE },
    },
    {
      name: "counted in their class, beside the client's count",
      unit: 'connections',
      weir: counted,
      peer: connected,
      target: exact,
    },
    {
      name: "entries, beside the kernel's",
      unit: 'connections',
      weir: report.entries,
      peer: report.kernelEntries,
      target: exact,
    },
    { name: 'the slowest commit meanwhile, by snmpset', unit: 'ms', weir: Math.max(...commits) },
    { name: 'the slowest snmpget meanwhile', unit: 'ms', weir: Math.max(...gets) },
    walk('xtmConnectionTable', rates.byEnds),
    walk('xtmConnectionTimeTable', rates.byNumber),
    {
      name: "the service's peak memory, less its idle",
      unit: 'MB',
      weir: memory('VmHWM') - idleMb,
      target: { of: 'value', atMost: 100 },
    },
  ];
}

function packetCost(): Promise<Figure[]> {
  const plain = onWan(classesWith('100gbit'));
  const timerOf = (gw: Gateway): (() => Promise<number>) => {
    const time = packetTimer(gw, [outbound({ frameBytes: 64 })]);
    return () => time(PACKETS.each);
  };
  return withGateway({ config: plain }, (stateless) =>
    withGateway({ config: { ...plain, connections: { retransmissions: false } } }, (tracked) =>
      withGateway({ config: { ...plain, connections: { enabled: true } } }, async (read) => {
        const ns = await interleave(PACKETS.rounds, {
          stateless: timerOf(stateless),
          tracked: timerOf(tracked),
          read: timerOf(read),
        });
        const peer = median(ns.stateless);
        return [
          { name: 'a packet with the tracker, beside none', unit: 'ns', weir: median(ns.tracked), peer },
          { name: 'the same with retransmissions counted', unit: 'ns', weir: median(ns.read), peer },
          {
            name: 'tracked without a need',
            unit: 'connections',
            weir: (await trackerOf(stateless)).kernelEntries,
            target: { of: 'value', atMost: 0 },
          },
        ];
      }),
    ),
  );
}

export async function measure(): Promise<Figure[]> {
  await installSystemPackages('tests');
  return [...(await withGateway({ config: configAt('1gbit'), nat: true }, underLoad)), ...(await packetCost())];
}

import { setTimeout as sleep } from 'node:timers/promises';
import { hostAddress, perHost } from '../../../test/support/classes.ts';
import { autoClassesOf } from '../../../test/support/connections.ts';
import { flood, outbound, send, type Gateway } from '../../../test/support/gateway.ts';
import { classesText, type Figure } from '../figure.ts';
import { onWan, WAN, withGateway } from '../network.ts';
import { procBytes } from '../proc-memory.ts';
import { median } from '../rounds.ts';

export const summary = 'the time from a first packet to its own class';

const ROUNDS = 15;
const HOSTS = 1000;
const SCAN = { hosts: 65_536, packetsPerSecond: 50_000, seconds: 10 };

const configWith = (fixed: number): object =>
  onWan([
    { name: 'root', parent: 'output', rate: '10gbit', match: { src: '10.0.0.0/8' }, 'auto-class': { rate: '128kbit' } },
    ...perHost(fixed, '128kbit', 2 ** 20).map((it) => ({ ...it, parent: 'root' })),
  ]);

const from = (first: number, count: number): ReturnType<typeof outbound>[] =>
  Array.from({ length: count }, (_, at) => outbound({ src: hostAddress(first + at) }));

/** Each host sends steadily, and whatever the parent has counted came before its host's class was in force. */
async function lateMs(gw: Gateway, first: number, hosts: number, everyMs: number, seconds: number): Promise<number> {
  const count = async (): Promise<number> => (await gw.class('root', { interface: WAN })).packets;
  const before = await count();
  await flood(gw.inside, from(first, hosts), { seconds, packetsPerSecond: (hosts * 1000) / everyMs });
  const own = (await autoClassesOf(gw)).slice(-hosts).map(({ packets }) => packets);
  const sent = ((await count()) - before + own.reduce((sum, it) => sum + it, 0)) / hosts;
  return (sent - Math.min(...own)) * everyMs;
}

async function firstPacket(gw: Gateway, beside: number): Promise<Figure> {
  const times: number[] = [];
  await send(gw.inside, [outbound()]);
  for (let round = 0; round < ROUNDS; round++) times.push(await lateMs(gw, round, 1, 2, 0.6));
  const name = `a first packet to its class${beside > 0 ? `, beside ${classesText(beside)}` : ''}`;
  return { name, unit: 'ms', weir: median(times), target: { of: 'value', atMost: 100 } };
}

async function crowd(gw: Gateway): Promise<Figure[]> {
  const weir = await lateMs(gw, 0, HOSTS, 50, 4);
  const { packetsPerSecond, seconds } = SCAN;
  await flood(gw.inside, from(0, SCAN.hosts), { seconds, packetsPerSecond });
  await sleep(1000);
  return [
    {
      name: `the last of ${HOSTS.toLocaleString('en')} new hosts`,
      unit: 'ms',
      weir,
      target: { of: 'value', atMost: 2000 },
    },
    {
      name: `the service's peak after a scan that made ${classesText((await autoClassesOf(gw)).length)}`,
      unit: 'MB',
      weir: procBytes(`/proc/${gw.service.pid ?? 0}/status`, 'VmHWM') / 1e6,
    },
  ];
}

export async function measure(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const beside of [0, 1000])
    figures.push(await withGateway({ config: configWith(beside) }, (gw) => firstPacket(gw, beside)));
  return [...figures, ...(await withGateway({ config: configWith(0) }, crowd))];
}

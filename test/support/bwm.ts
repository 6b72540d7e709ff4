// Rules for the standard network, and traffic that has content.
import { fileURLToPath } from 'node:url';
import { loopbackCertificate } from './certificate.ts';
import { until, type Gateway } from './gateway.ts';
import { background } from './programs.ts';

const WEB = fileURLToPath(new URL('web.mjs', import.meta.url));
export const SERVER = { 4: '198.51.100.2', 6: '2001:db8::2' };
export const PORTS = ['wan0', 'lan0'].map((name) => ({ name, bandwidth: '50mbit' }));

export const bwm = (section: object, others: object = {}) => ({
  version: 1,
  bwm: { ports: PORTS, ...section },
  ...others,
});
export const MASQUERADING = { interfaces: [{ name: 'wan0' }], nat: { masquerade: 'wan0' } };

export const serveWeb = (gw: Gateway) =>
  background(gw.outside.host, process.execPath, [WEB, 'serve', gw.write(loopbackCertificate())], 'ready');

/** The modes and the keys of a call are those of web.mjs. */
export async function browse(gw: Gateway, mode: string, calls: object[], times: object = {}) {
  const plan = { calls: calls.map((it) => ({ host: SERVER[4], ...it })), settleSeconds: 1, seconds: 2, ...times };
  return JSON.parse(await gw.inside.host.run(process.execPath, [WEB, mode, gw.write(plan)]));
}

export async function talk(gw: Gateway, all: { port: number; protocol: string; messages: [number, Buffer][] }[]) {
  const conversations = all.map((it) => ({
    ...it,
    messages: it.messages.map(([side, data]) => [side, data.toString('base64')]),
  }));
  for (const [side, { host }] of [
    [1, gw.outside],
    [0, gw.inside],
  ] as const)
    await background(
      host,
      process.execPath,
      [WEB, 'talk', gw.write({ side, host: SERVER[4], conversations })],
      'ready',
    );
}

/** By rule, the packets that it has sent or dropped on a port. */
export async function matched(gw: Gateway, port = 'wan0'): Promise<Record<string, number>> {
  const rows = (await gw.classes()).filter((it) => it.interface === port);
  return Object.fromEntries(rows.map((it) => [it.name, it.packets + it.droppedPackets]));
}

/** What the rules gain while `action` runs, once that is `total` packets. Rules that gain nothing are left out. */
export async function gained(gw: Gateway, total: number, action: () => Promise<unknown>, port = 'wan0') {
  const before = await matched(gw, port);
  await action();
  return until(async () => {
    const gains = Object.entries(await matched(gw, port)).map(
      ([name, it]) => [name, it - (before[name] ?? 0)] as const,
    );
    return gains.reduce((sum, [, it]) => sum + it, 0) >= total && Object.fromEntries(gains.filter(([, it]) => it > 0));
  }, `${total} packets in the rules of ${port}`);
}

export const logs = (gw: Gateway, pattern: RegExp) => until(() => pattern.test(gw.service.log), String(pattern));
export const reportOf = (gw: Gateway) => gw.service.json('show', 'bwm');

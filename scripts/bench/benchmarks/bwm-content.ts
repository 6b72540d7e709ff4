import type { BwmReport } from '../../../src/service/protocol.ts';
import type { Gateway } from '../../../test/support/gateway.ts';
import { browse, serveWeb } from '../../../test/support/bwm.ts';
import type { Figure } from '../figure.ts';
import { withGateway } from '../network.ts';
import { interleave, median } from '../rounds.ts';

export const summary = 'the throughput of a connection that content has classified, beside that with no content rule';

const ROUNDS = 11;
const NAME = 'video.example.com';

function configWith(filter: object): object {
  const ports = ['wan0', 'lan0'].map((name) => ({ name, bandwidth: '100gbit' }));
  return { version: 1, bwm: { ports, filters: [{ name: 'f', ...filter }], rules: [{ name: 'video', filter: 'f' }] } };
}

async function download(gw: Gateway): Promise<number> {
  const [rate] = (await browse(gw, 'pull', [{ name: NAME }], { settleSeconds: 0.3, seconds: 1 })) as [number];
  return rate / 1e6;
}

export function measure(): Promise<Figure[]> {
  return withGateway({ config: configWith({ content: { type: 'hostname', text: NAME } }) }, (read) =>
    withGateway({ config: configWith({ protocol: 'tcp', 'dst-port': 80 }) }, async (plain) => {
      await Promise.all([read, plain].map(serveWeb));
      const { weir, peer } = await interleave(ROUNDS, { weir: () => download(read), peer: () => download(plain) });
      const [video, others] = ((await read.service.json('show', 'bwm')) as BwmReport).rules;
      if (!video || !others || video.bytes < 10 * others.bytes) throw new Error('the downloads were not classified');
      const ratio = median(weir.map((rate, round) => rate / (peer[round] ?? NaN)));
      const name = 'HTTP download, by host name beside by port';
      return [
        { name, unit: 'Mbit/s', weir: median(weir), peer: median(peer), ratio, target: { of: 'ratio', atLeast: 0.95 } },
      ];
    }),
  );
}

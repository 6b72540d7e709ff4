import type { VoiceResult } from '../../../src/lab/voice.ts';
import type { Gateway } from '../../../test/support/gateway.ts';
import type { Figure } from '../figure.ts';
import { onWan, WAN, withPair, type LeafKind } from '../network.ts';

export const summary = 'voice against bulk TCP on a line of 1 Mbit/s, beside HTB with a priority class';

const PORT = 5060;
const TIME = { seconds: 10, omitSeconds: 1 };
/** The modem is a little faster than the shaper, as it would be set up in practice. */
const BOTTLENECK = { up: 1.03e6 };
const LEAST_BULK_RATE = 0.6e6;

const config = onWan([
  { name: 'line', parent: 'output', rate: '1mbit' },
  { name: 'voice', parent: 'line', rate: '128kbit', priority: 1, match: { protocol: 'udp', 'dst-port': PORT } },
]);

const peer = (leaf: LeafKind): string[] => [
  `qdisc add dev ${WAN} root handle 1: htb default 3`,
  `class add dev ${WAN} parent 1: classid 1:1 htb rate 1mbit`,
  `class add dev ${WAN} parent 1:1 classid 1:2 htb rate 128kbit ceil 1mbit prio 0`,
  `class add dev ${WAN} parent 1:1 classid 1:3 htb rate 872kbit ceil 1mbit prio 1`,
  `qdisc add dev ${WAN} parent 1:2 ${leaf}`,
  `qdisc add dev ${WAN} parent 1:3 ${leaf === 'bfifo' ? 'bfifo limit 64k' : leaf}`,
  `filter add dev ${WAN} parent 1: protocol ip u32 match ip protocol 17 0xff match ip dport ${PORT} 0xffff flowid 1:2`,
];

async function callUnderLoad(gw: Gateway): Promise<VoiceResult> {
  const [call, bulk] = await Promise.all([gw.voice({ ...TIME, port: PORT }), gw.upload({ ...TIME, parallel: 4 })]);
  if (bulk.rate < LEAST_BULK_RATE)
    throw new Error(`the bulk flows left the line idle, at ${Math.round(bulk.rate)} bit/s`);
  return call;
}

export function measure(): Promise<Figure[]> {
  return withPair({ config, peer, bottleneck: BOTTLENECK }, async (...pair) => {
    const [weir, byHand] = await Promise.all([callUnderLoad(pair[0]), callUnderLoad(pair[1])]);
    return [
      {
        name: 'voice delay, 99th percentile',
        unit: 'ms',
        weir: weir.p99Ms,
        peer: byHand.p99Ms,
        target: { of: 'value', atMost: 40 },
      },
      { name: 'voice loss', unit: '%', weir: 100 * weir.loss, peer: 100 * byHand.loss },
    ];
  });
}

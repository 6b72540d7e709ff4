// Runs in the full kernel. Takes a line's rate in bits a second and a number of rounds, and prints `Delays` as JSON.
import type { Gateway } from '../../test/support/gateway.ts';
import { scatteredPings, underLoad } from '../../test/support/ping.ts';
import { onWan, WAN, withPair } from './network.ts';
import { median, quantile } from './rounds.ts';

export interface Added {
  readonly medianMs: number;
  readonly p95Ms: number;
}

export interface Side {
  /** For a ping that shares the uploads' class, and for one that is marked EF. */
  readonly plain: Added;
  readonly marked: Added;
  readonly rate: number;
}

export type Delays = Readonly<Record<'weir' | 'cake', Side>>;

const ECHOES = { idle: 30, loaded: 200 };
const FLOWS = 4;
const SETTLE_SECONDS = 1.5;
const EF_TOS = 0xb8;
/** The modem is a little faster than the shaper, as it would be set up in practice. */
const MODEM_HEADROOM = 1.03;

const [rate = 0, roundCount = 0] = process.argv.slice(2).map(Number);

const config = onWan([
  { name: 'line', parent: 'output', rate },
  { name: 'urgent', parent: 'line', rate: rate / 10, priority: 1, match: { dscp: 'ef' } },
]);

interface Round {
  /** What each echo took beyond the idle line's median. */
  readonly plain: readonly number[];
  readonly marked: readonly number[];
  readonly rate: number;
}

async function round(gw: Gateway): Promise<Round> {
  const idleMs = median(await scatteredPings(gw, ECHOES.idle));
  const added = async (tos: number): Promise<number[]> =>
    (await scatteredPings(gw, ECHOES.loaded, tos)).map((ms) => ms - idleMs);
  const load = { flows: FLOWS, settleBytes: (rate / 8) * SETTLE_SECONDS };
  const { result, rate: reached } = await underLoad(gw, load, async () => ({
    plain: await added(0),
    marked: await added(EF_TOS),
  }));
  return { ...result, rate: reached };
}

function pooled(rounds: readonly Round[]): Side {
  const added = (ping: 'plain' | 'marked'): Added => {
    const all = rounds.flatMap((it) => it[ping]);
    return { medianMs: median(all), p95Ms: quantile(all, 0.95) };
  };
  return { plain: added('plain'), marked: added('marked'), rate: median(rounds.map((it) => it.rate)) };
}

const peer = (): string[] => [`qdisc add dev ${WAN} root cake bandwidth ${rate}bit`];

const delays = await withPair({ config, peer, bottleneck: { up: rate * MODEM_HEADROOM } }, async (weir, cake) => {
  const rounds: Record<keyof Delays, Round[]> = { weir: [], cake: [] };
  for (let number = 0; number < roundCount; number++) {
    rounds.weir.push(await round(weir));
    rounds.cake.push(await round(cake));
  }
  return { weir: pooled(rounds.weir), cake: pooled(rounds.cake) } satisfies Delays;
});
console.log(JSON.stringify(delays));

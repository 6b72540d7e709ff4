// Measures what the gateway really sends, from the frames that the far host receives.
import { setTimeout as sleep } from 'node:timers/promises';
import { capture, flood, outbound, prepareFlow, type Gateway, type PacketFields } from './gateway.ts';

const SETTLE_SECONDS = 0.7;

/** Floods each kind of packet at `offered` bits a second, and returns the rate of all frames that arrive. */
export async function wireRate(gw: Gateway, offered: number, fields: PacketFields = {}, seconds = 2) {
  const { frameBytes = 1000 } = fields;
  const pace = { seconds: seconds + 2 * SETTLE_SECONDS, packetsPerSecond: offered / 8 / frameBytes };
  // The first call starts the sender's process.
  await (await capture(gw.inside)).stop();
  const sending = flood(gw.inside, [outbound({ frameBytes, ...fields })], pace);
  const sample = () => ({ bytes: gw.outside.host.received(gw.outside.device).bytes, at: performance.now() });
  await sleep(SETTLE_SECONDS * 1000);
  const first = sample();
  await sleep(seconds * 1000);
  const last = sample();
  await sending;
  return ((last.bytes - first.bytes) * 8000) / (last.at - first.at);
}

type Flow = Partial<Parameters<typeof prepareFlow>[2]>;

/** Runs TCP flows side by side, and returns their frame rates in Mbit/s. */
export async function together(gw: Gateway, ...flows: Flow[]) {
  const ready = await Promise.all(
    flows.map((flow) => prepareFlow(gw.inside, gw.outside, { seconds: 3, omitSeconds: 1, ...flow })),
  );
  return (await Promise.all(ready.map((flow) => flow.run()))).map(({ rate }) => rate / 1e6);
}

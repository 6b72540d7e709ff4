// Steady traffic in the background, for as long as a test needs it.
import { flood, type Crafted, type Gateway } from './gateway.ts';

const SLICE_SECONDS = 0.25;
const MOST_SECONDS = 240;

/** Returns the function that ends the stream and says how many packets it sent. */
export function stream(leg: Gateway['inside'], packet: Crafted, packetsPerSecond: number) {
  let [sent, going] = [0, true];
  const sending = (async () => {
    for (let slice = 0; going && slice < MOST_SECONDS / SLICE_SECONDS; slice++) {
      const count = Math.ceil(packetsPerSecond * SLICE_SECONDS);
      sent += (await flood(leg, [packet], { count, seconds: 10, packetsPerSecond })).packets;
    }
  })();
  // A failing test closes the network under the stream.
  sending.catch(() => undefined);
  return async () => {
    going = false;
    await sending;
    return sent;
  };
}

// Gateways for a benchmark: Weir runs on one, and hand-written tc on another like it.
import { gateway, type Gateway, type GatewayOptions } from '../../test/support/gateway.ts';

export const WAN = 'wan0';
export const NO_POLICY = { version: 1 };

/** A configuration with these classes on the WAN. */
export const onWan = (classes: readonly object[]): object => ({ version: 1, cbq: { [WAN]: { classes } } });

/** Lends `use` a gateway between two hosts. */
export async function withGateway<T>(options: GatewayOptions, use: (gw: Gateway) => Promise<T>): Promise<T> {
  const gw = await gateway(undefined, options);
  try {
    return await use(gw);
  } finally {
    try {
      if (gw.service.pid !== undefined) await gw.kill();
      // The kernel dismantles a namespace in the background, under a lock that the next round's tc would wait for.
      await gw.gateway.attempt('tc', ['qdisc', 'del', 'dev', WAN, 'root']);
    } finally {
      await gw.close();
    }
  }
}

/** Lends `use` a gateway that runs `config`, and one that has been given the peer's tc commands. */
export function withPair<T>(
  { config, peer, ...options }: GatewayOptions & { readonly peer: (leaf: LeafKind) => readonly string[] },
  use: (weir: Gateway, peer: Gateway) => Promise<T>,
): Promise<T> {
  return withGateway({ ...options, config }, (shaped) =>
    withGateway(options, async (byHand) => {
      await runTc(byHand, peer(await defaultLeaf(byHand)));
      return use(shaped, byHand);
    }),
  );
}

export async function runTc({ gateway }: Gateway, commands: readonly string[]): Promise<void> {
  await gateway.run('tc', ['-batch', '-'], `${commands.join('\n')}\n`);
}

export type LeafKind = 'fq_codel' | 'bfifo';

/** The kind of queue that Weir gives a class on this kernel, and that its peer must therefore have. */
export async function defaultLeaf({ inside }: Gateway): Promise<LeafKind> {
  const { status } = await inside.host.attempt('tc', ['qdisc', 'replace', 'dev', 'lo', 'root', 'fq_codel']);
  return status === 0 ? 'fq_codel' : 'bfifo';
}

export interface Qdisc {
  readonly kind: string;
  readonly root?: boolean;
  readonly packets: number;
  readonly drops: number;
}

/** The qdiscs below the WAN's root, with their counters. */
export async function leavesOf({ gateway }: Gateway): Promise<Qdisc[]> {
  const all = JSON.parse(await gateway.run('tc', ['-json', '-stats', 'qdisc', 'show', 'dev', WAN])) as Qdisc[];
  return all.filter(({ root }) => root !== true);
}

import { spawnSync } from 'node:child_process';
import type { Gateway } from './gateway.ts';

function canMark() {
  if (process.getuid() === 0) return true;
  const input = 'table ip t { chain c { ip dscp set 0; }; }\n';
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  return spawnSync('unshare', ['-Urn', 'nft', '--check', '-f', '-'], { input, env }).status === 0;
}

/** Options for a test that rewrites packets. */
export const NEEDS_MARKING = { skip: !canMark() && 'this kernel lets only root rewrite packets; try npm run test:vm' };

/** The links, qdiscs, classes, filters and rules of the gateway, as the system's own tools list them. */
export async function kernelText({ gateway }: Gateway) {
  const links = JSON.parse(await gateway.run('ip', ['-json', 'link'])).map(({ ifname }) => ifname);
  const lists = links.flatMap((name) =>
    ['qdisc show', 'class show', 'filter show']
      .map((list) => `${list} dev ${name}`)
      .concat(`filter show dev ${name} egress`),
  );
  const tc = await gateway.run('tc', ['-details', '-batch', '-'], `${lists.join('\n')}\n`);
  const nft = await gateway.run('nft', ['--stateless', 'list', 'ruleset']);
  return [links.join(' '), tc.replace(/ (refcnt|direct_packets_stat) \d+/g, ''), nft].join('\n');
}

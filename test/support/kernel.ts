import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FIRST_MAJOR } from '../../src/compiler/plan.ts';
import type { Gateway } from './gateway.ts';

function canMark() {
  if (process.getuid() === 0) return true;
  const input = 'table ip t { chain c { ip dscp set 0; }; }\n';
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  return spawnSync('unshare', ['-Urn', 'nft', '--check', '-f', '-'], { input, env }).status === 0;
}

/** Options for a test that rewrites packets. */
export const NEEDS_MARKING = { skip: !canMark() && 'this kernel lets only root rewrite packets; try npm run test:vm' };

/** Options for a test of meters, or of anything else that needs eBPF. */
export const NEEDS_METERING = { skip: process.getuid() !== 0 && 'only root may load eBPF; try npm run test:vm' };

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

/** The class that each of the numbers in the kernel stands for, by the service's notes. */
function namesOfNumbers({ service }: Gateway) {
  const { trees } = JSON.parse(readFileSync(join(service.stateDir, 'kernel.json'), 'utf8'));
  return trees.map(([key, slot, rows]) => ({
    key,
    slot,
    major: (FIRST_MAJOR + slot).toString(16),
    names: new Map(
      rows.flatMap(([name, leaf, inner]) => [
        [leaf.toString(16), `<${name}>`],
        [inner.toString(16), `<above ${name}>`],
      ]),
    ),
  }));
}

/**
 * The sorted lines of `kernelText`, with names in place of the numbers that depend on what came before. Two kernels
 * that shape alike, with nothing left over, give the same lines.
 */
export async function shapingOf(gw: Gateway) {
  const trees = namesOfNumbers(gw);
  const byMajor = new Map(trees.map((it) => [it.major, it]));
  const name = (major, minor) => `[${byMajor.get(major)?.key}]${byMajor.get(major)?.names.get(minor) ?? minor}`;
  const text = (await kernelText(gw))
    // Elements of a set are listed in no fixed order.
    .replace(/elements = \{([^}]*)\}/g, (_, elements) => elements.split(',').join('\n'))
    .replace(/^(qdisc \w+|class \w+) [\da-f]+:[\da-f]* (?=parent [\da-f]{1,3}:)\S+ \S+/gm, '$1')
    .replace(/ (leaf|tbf|bfifo|fq_codel|cake) [\da-f]+:/g, ' $1')
    .replace(/(7[c-f][\da-f]{2})(?::|_class|_(?=[\da-f]+\b(?<=dropped_\w+)))([\da-f]*)/g, (_, major, minor) =>
      name(major, minor),
    )
    .replace(/tree(7[c-f][\da-f]{2})/g, (_, major) => `tree${name(major, '')}`)
    .replace(/weir-ifb(\d+)/g, (_, slot) => `ifb[${trees.find((it) => it.slot === Number(slot))?.key}]`)
    .replace(/\b6 0 0 (\d{10})/g, (_, id) => name((id >>> 16).toString(16), (id & 0xffff).toString(16)))
    .replace(/68 0 0 \d{10}|_[\da-f]{16}\b|\b(pref|index|order|level) \d+|fh 8\w\w:\S*|ht 8\w\w/g, '');
  const [links, ...lines] = text.split('\n');
  return [...links.split(' '), ...lines]
    .map((line) => line.trim())
    .filter(Boolean)
    .sort();
}

// Finds out what the running kernel can do by trying it. Configuration files and module lists can both mislead.
import { release } from 'node:os';
import { IFB_PREFIX, LOOPBACK, NFT_TABLE, type Feature } from '../compiler/plan.ts';
import { Refusal } from '../net/refusal.ts';
import { canLoadPrograms } from './bpf.ts';
import { attempt } from './program.ts';

/** Named like Weir's other devices, so that one left by a crash is cleared with them. */
const SCRATCH = `${IFB_PREFIX}-probe`;
const QDISCS = ['htb', 'fq_codel', 'cake', 'gred setup vqs 1 default 0'] as const;
const TRIAL_RULES: readonly (readonly [Feature, string])[] = [
  ['marking', `table inet ${NFT_TABLE}_probe { chain probe { ip dscp set 0; }; }\n`],
  [
    'bridging',
    `table netdev ${NFT_TABLE}_probe { chain probe { fib daddr type local fwd to "${LOOPBACK}"; }; }\n` +
      `table bridge ${NFT_TABLE}_probe { chain probe { type filter hook postrouting priority 0; }; }\n`,
  ],
];

async function probeQueueing(): Promise<Feature[]> {
  const add = ['link', 'add', 'name', SCRATCH, 'type'];
  const ifb = await attempt('ip', [...add, 'ifb']);
  if (ifb.stderr.includes('not permitted')) {
    throw new Refusal(
      "Weir may not change this machine's network",
      'run it as root, or try "weir lab", which needs none',
    );
  }
  const hasIfb = ifb.status === 0 || ifb.stderr.includes('File exists');
  if (!hasIfb) await attempt('ip', [...add, 'bridge']);
  try {
    const script = QDISCS.map((kind) => `qdisc replace dev ${SCRATCH} root ${kind}\n`).join('');
    const { stderr } = await attempt('tc', ['-force', '-batch', '-'], script);
    const works = (kind: (typeof QDISCS)[number]): boolean => !stderr.includes(`failed -:${QDISCS.indexOf(kind) + 1}`);
    if (!works('htb')) throw new Refusal(`this kernel lacks HTB (${stderr.split('\n')[0] ?? ''})`, 'load sch_htb');
    return [
      ...(hasIfb ? (['ifb'] as const) : []),
      ...(['fq_codel', 'cake'] as const).filter(works),
      ...(works(QDISCS[3]) ? (['red'] as const) : []),
    ];
  } finally {
    await attempt('ip', ['link', 'del', 'dev', SCRATCH]);
  }
}

/** An older nftables takes the rule too, and then writes past the tag that the kernel has set aside. */
function probeRetagging(): Feature[] {
  const [major = 0, minor = 0] = release()
    .split('.')
    .map((it) => parseInt(it, 10));
  return major > 6 || (major === 6 && minor >= 10) ? ['retagging'] : [];
}

export async function probe(): Promise<Set<Feature>> {
  const trials = TRIAL_RULES.map(async ([feature, rules]) =>
    (await attempt('nft', ['--check', '-f', '-'], rules)).status === 0 ? [feature] : [],
  );
  return new Set(
    (await Promise.all([probeQueueing(), ...trials]))
      .flat()
      .concat(probeRetagging(), canLoadPrograms() ? ['metering'] : []),
  );
}

/** The version numbers of the programs that Weir runs. */
export async function programVersions(): Promise<{ iproute2: string; nftables: string }> {
  const [tc, nft] = await Promise.all([attempt('tc', ['-V']), attempt('nft', ['-v'])]);
  const version = (text: string): string => /[-v](\d[\w.]*)/.exec(text)?.[1] ?? 'unknown';
  return { iproute2: version(tc.stdout), nftables: version(nft.stdout) };
}

// Runs in the full kernel, where nothing else allocates. Takes a `PerHost` as JSON, and prints the bytes for one class.
import { setTimeout as sleep } from 'node:timers/promises';
import { gateway } from '../../test/support/gateway.ts';
import { leavesOf, runTc, WAN } from './network.ts';
import { perHostClasses, perHostU32, perHostYaml, type PerHost } from './per-host.ts';
import { procBytes } from './proc-memory.ts';

/** Replaced objects are freed only after a grace period. */
const SETTLE_MS = 1500;

async function kernelBytes(): Promise<number> {
  await sleep(SETTLE_MS);
  return procBytes('/proc/meminfo', 'SUnreclaim', 'VmallocUsed', 'Percpu');
}

const hosts = JSON.parse(process.argv[2] ?? '') as PerHost;
// One class loads the modules. Nothing is freed until the end, so that nothing is reused without being counted.
const weir = await gateway(undefined, { config: perHostYaml({ ...hosts, count: 1 }) });
const peer = await gateway(undefined);
try {
  await runTc(peer, [
    ...perHostClasses({ count: 1 }, 'fq_codel'),
    ...perHostU32({ count: 1 }),
    `qdisc del dev ${WAN} root`,
  ]);
  const before = await kernelBytes();
  await weir.apply(perHostYaml(hosts));
  const between = await kernelBytes();
  await runTc(peer, [...perHostClasses(hosts, 'fq_codel'), ...perHostU32(hosts)]);
  const after = await kernelBytes();
  const { length } = (await leavesOf(weir)).filter(({ kind }) => kind === 'fq_codel');
  if (length < hosts.count) throw new Error(`only ${length} of Weir's classes have fq_codel`);
  console.log(JSON.stringify({ weir: (between - before) / (hosts.count - 1), peer: (after - between) / hosts.count }));
} finally {
  await Promise.all([weir.close(), peer.close()]);
}

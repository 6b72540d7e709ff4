// Scenario 15 with the firmware's kernel and nft, which reads some expressions differently from most hosts'.
import { execFileSync } from 'node:child_process';

execFileSync('modprobe', ['br_netfilter']);
process.env.WEIR_SEEDS ??= '2';
await import('../packets/bridge-framings.test.ts');
await import('../packets/bridge-random-trees.test.ts');

// Scenario 15 with the firmware's kernel and nft, which reads some expressions differently from most hosts'.
import { execFileSync } from 'node:child_process';

execFileSync('modprobe', ['br_netfilter']);
await import('../packets/bridge-framings.test.ts');

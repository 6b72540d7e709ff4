// The commands that need no service.
import { Option } from 'commander';
import type { Question } from '../../pipeline/question.ts';
import type { CommonOptions } from '../client.ts';
import { command, FILE, json, withGlobals } from './program.ts';

const at = (): Option => new Option('--at <time>', 'for schedules: a local time such as "sat 23:00" (default: now)');

command('lab', 'shape real traffic in a private network, without root', 'weir lab --config office.yaml')
  .option('--config <file>', 'try this policy in place of the built-in one')
  .addOption(json())
  .action(async (options: { config?: string; json?: boolean }) => (await import('../commands/lab.ts')).lab(options));

command('check', 'find every error in a file', 'weir check office.yaml')
  .argument('<file>', FILE)
  .addOption(json())
  .action(async (file: string, options: CommonOptions) => (await import('../commands/check.ts')).check(file, options));

command(
  'compile',
  'print the tc and nftables commands that a file becomes',
  'weir compile office.yaml',
  'weir compile office.yaml --only nft | sudo nft --check -f -',
)
  .argument('<file>', FILE)
  .addOption(at())
  .addOption(new Option('--only <program>', "print only this program's input").choices(['ip', 'tc', 'nft']))
  .addOption(
    new Option('--without <feature...>', 'compile for a kernel that lacks these').choices(['fq_codel', 'cake']),
  )
  .addOption(json())
  .action(async (file: string, options: CommonOptions) =>
    (await import('../commands/compile.ts')).compileFile(file, options),
  );

command(
  'trace',
  'say which class a packet takes, and why',
  'weir trace --config office.yaml --in lan0 --out wan0 \\\n    --src 192.168.1.10 --dst 203.0.113.5 --protocol tcp --dst-port 443',
)
  .option('--config <file>', 'ask of this file, not of the running service')
  .requiredOption('--in <interface>', 'the interface that the packet arrives on')
  .requiredOption('--out <interface>', 'the interface that it leaves by')
  .requiredOption('--src <address>', 'its source, as seen inside NAT')
  .requiredOption('--dst <address>', 'its destination, as seen inside NAT')
  .requiredOption('--protocol <protocol>', 'a name or a number')
  .option('--src-port <port>', 'a name or a number; without it, no src-port matches')
  .option('--dst-port <port>', 'a name or a number; without it, no dst-port matches')
  .option('--dscp <dscp>', 'a name or a number (default: 0)')
  .addOption(new Option('--tos <octet>', 'the whole ToS octet, in place of --dscp').conflicts('dscp'))
  .option('--vlan <number>', 'its VLAN')
  .option('--flow-label <number>', 'its IPv6 flow label (default: 0)')
  .option('--icmp-type <type>', 'a name such as echo-request; without it, no icmp-type matches')
  .option('--state <state>', 'in its connection: new, original, reply, or related for FTP and TFTP data')
  .option('--has <filters>', 'the filters of bwm whose content or OMPC pattern it has')
  .option('--nat-src <address>', 'its source outside NAT, with :PORT if that changes too')
  .option('--nat-dst <address>', 'its destination there')
  .option('--src-mac <mac>', 'its source MAC address; without it, no MAC address in src matches')
  .option('--dst-mac <mac>', 'its destination MAC address')
  .addOption(at())
  .addOption(json())
  .action(async (options: Question & { config?: string }) =>
    (await import('../commands/trace.ts')).tracePacket(withGlobals(options)),
  );

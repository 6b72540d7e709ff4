import { Argument } from 'commander';
import { command, json } from './program.ts';

command('mibs', 'write the MIB modules that the SNMP agent serves', 'weir mibs export ~/.snmp/mibs')
  .addArgument(new Argument('<action>', 'what to do').choices(['export']))
  .argument('<dir>', 'the folder for them, which is made if need be')
  .addOption(json())
  .action(async (_action: string, folder: string, options: { json?: boolean }) =>
    (await import('../commands/mibs.ts')).exportMibs(folder, options),
  );

import { SYSTEM_COMMANDS, SYSTEM_FLAGS, type SystemFlag } from '../system-commands.ts';
import { command, json } from './program.ts';

interface Options {
  readonly json?: boolean;
  readonly yes?: boolean;
  readonly reboot?: boolean;
}

const lower = (help: string): string => help.charAt(0).toLowerCase() + help.slice(1);

const system = command(
  'system',
  'update, back up, reset or restart the firmware',
  'weir system status --json',
  'weir system update weir-x86-64.update',
);

for (const [name, { help, operand, flags, examples }] of SYSTEM_COMMANDS) {
  const shown = examples.map((rest) => `  weir system ${name} ${rest}`.trimEnd());
  const it = system
    .command(name)
    .description(lower(help))
    .addHelpText('after', `\nExample${shown.length > 1 ? 's' : ''}:\n${shown.join('\n')}`);
  if (operand) it.argument(`<${operand.name}>`, lower(operand.help));
  for (const flag of flags) it.option(`--${flag}`, lower(SYSTEM_FLAGS[flag]));
  if (name === 'status') it.addOption(json());
  it.action(async () => {
    const options = it.opts<Options>();
    const given: Record<SystemFlag, boolean> = { yes: options.yes === true, 'no-reboot': options.reboot === false };
    const request = { name, operand: it.args[0] ?? '', flags: flags.filter((flag) => given[flag]) };
    await (await import('../firmware/system/main.ts')).system(request, options.json === true);
  });
}

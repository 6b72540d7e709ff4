// The `system` commands, declared once for the command line and the shell.

export interface SystemCommand {
  readonly help: string;
  readonly operand?: { readonly name: string; readonly help: string };
  readonly flags: readonly SystemFlag[];
  /** What follows the command's name in each example. */
  readonly examples: readonly string[];
}

export const SYSTEM_FLAGS = { yes: 'Do not ask', 'no-reboot': 'Leave the reboot for later' } as const;
export type SystemFlag = keyof typeof SYSTEM_FLAGS;

const COMMANDS = {
  status: { help: "Show the slots' releases and the data partition", flags: [], examples: ['', '--json'] },
  update: {
    help: 'Install a signed update in the other slot, and boot it on trial',
    operand: { name: 'source', help: 'An update file, its http or https URL, or - for standard input' },
    flags: ['no-reboot', 'yes'],
    examples: ['https://example.com/weir-x86-64.update', '- --no-reboot < weir-x86-64.update'],
  },
  rollback: { help: 'Boot the other slot, with the configuration that it last had', flags: ['yes'], examples: [''] },
  reboot: { help: 'Restart the box', flags: ['yes'], examples: ['--yes'] },
  poweroff: { help: 'Switch the box off', flags: ['yes'], examples: [''] },
  'factory-reset': { help: 'Erase all that the box has stored, and reboot', flags: ['yes'], examples: ['--yes'] },
  backup: {
    help: 'Save the configuration, its history and the host keys',
    operand: { name: 'file', help: 'The file to write, or - for standard output' },
    flags: [],
    examples: ['gateway.backup'],
  },
  restore: {
    help: 'Put a backup in place, and reboot',
    operand: { name: 'file', help: 'A backup, or - for standard input' },
    flags: ['yes'],
    examples: ['gateway.backup'],
  },
  shell: { help: "Start root's Unix shell", flags: [], examples: [''] },
} as const satisfies Record<string, SystemCommand>;

export type SystemName = keyof typeof COMMANDS;
export const SYSTEM_COMMANDS = Object.entries(COMMANDS) as readonly [SystemName, SystemCommand][];

export interface SystemRequest {
  readonly name: SystemName;
  /** Empty for a command that takes none. */
  readonly operand: string;
  readonly flags: readonly SystemFlag[];
}

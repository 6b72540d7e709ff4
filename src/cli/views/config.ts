import { configSchema, type Config } from '../../config/schema.ts';
import { statementsOf } from '../../config/statements.ts';
import { writeYaml } from '../../config/yaml.ts';

export function drawConfig(config: Config): string[] {
  return writeYaml(config).trimEnd().split('\n');
}

/** Commands that make the configuration again when they are pasted into the shell's configure mode. */
export function drawSetCommands(config: Config): string[] {
  return statementsOf(configSchema, config).map((statement) => `set ${statement}`);
}

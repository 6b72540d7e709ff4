// What the firmware's init runs. None of it is for people, so the help leaves it out.
import { isFirmware } from '../../firmware/places.ts';
import { Refusal } from '../../net/refusal.ts';
import { program, withGlobals } from './program.ts';

const firmware = program.command('firmware', { hidden: true }).hook('preAction', () => {
  if (!isFirmware() || process.getuid?.() !== 0) throw new Refusal("only the firmware's init runs this");
});

firmware.command('start').action(async () => (await import('../firmware/start.ts')).start(withGlobals({})));
firmware.command('format').action(async () => (await import('../firmware/init.ts')).formatData());
firmware.command('name-ports').action(async () => {
  await (await import('../firmware/init.ts')).namePorts();
});
firmware
  .command('first-password')
  .action(async () => (await import('../firmware/first-password.ts')).firstPassword(withGlobals({})));

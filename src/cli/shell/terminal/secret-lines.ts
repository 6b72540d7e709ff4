import { secretKeyNames } from '../../../config/secrets.ts';
import { closest } from '../../../net/text.ts';
import { commandsIn, split } from '../words.ts';

/** Goes by the words alone, since a line that was mistyped or refused holds its secret all the same. */
export function mayHoldSecret(line: string): boolean {
  if (/\$(y|\d[aby]?)\$|PRIVATE KEY/.test(line)) return true;
  const names = secretKeyNames();
  return commandsIn(split(line).words).some((words) => {
    const texts = words.map(({ text }) => text.toLowerCase());
    const isSet = texts.slice(0, 2).some((text) => text !== '' && 'set'.startsWith(text));
    return texts.some((text, at) => {
      if (words[at + 1]?.isSign !== false) return false;
      // Up to its hyphen, a key is another one: privacy, or password.
      const isShort = isSet && text !== '' && names.some((it) => it.startsWith(text) && text.length > it.indexOf('-'));
      return isShort || closest(text, names) !== undefined;
    });
  });
}

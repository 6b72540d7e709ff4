/** For a configuration that goes to a file, which its owner may take for a whole backup. */
export const masksNote = (command: string): string =>
  `The file's secrets are masked, so only this gateway can load it. "${command}" saves the running ones.`;

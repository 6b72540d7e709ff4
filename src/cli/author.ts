import { userInfo } from 'node:os';

export function accountName(): string {
  try {
    return userInfo().username;
  } catch {
    // A user may have no entry in the password file.
    return `uid ${process.getuid?.() ?? '?'}`;
  }
}

/** The person behind this command, for the record of a commit. The service believes only its owner. */
export const author = (): string => process.env.SUDO_USER || process.env.DOAS_USER || accountName();

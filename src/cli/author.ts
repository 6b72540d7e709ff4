import { userInfo } from 'node:os';

/** The person behind this command, for the record of a commit. */
export function author(): string {
  try {
    return process.env.SUDO_USER || userInfo().username;
  } catch {
    // A user may have no entry in the password file.
    return `uid ${process.getuid?.() ?? '?'}`;
  }
}

// Runs a program on the user's terminal as if the shell had started it.
import { spawn } from 'node:child_process';
import { constants } from 'node:os';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/**
 * Resolves to the exit status. A signal to stop is passed on, and this process ends only when the program has, with
 * the shell's status for that signal.
 */
export function runInForeground(program, args, options = {}) {
  return whenEnded(spawn(program, args, { stdio: 'inherit', ...options }));
}

/** As `runInForeground`, for a program that is already started. */
export function whenEnded(child) {
  let stoppedBy;
  const passOn = (signal) => {
    // One Ctrl-C arrives twice: from the terminal, and again from npm.
    if (signal !== stoppedBy) child.kill(signal);
    stoppedBy = signal;
  };
  for (const signal of STOP_SIGNALS) process.on(signal, passOn);
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('exit', (status, signal) => {
      if (stoppedBy) process.exit(statusFor(stoppedBy));
      resolve(status ?? statusFor(signal));
    });
  }).finally(() => {
    for (const signal of STOP_SIGNALS) process.off(signal, passOn);
  });
}

function statusFor(signal) {
  return 128 + constants.signals[signal];
}

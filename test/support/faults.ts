// Stand-ins for ip, tc and nft that log the service's steps, and can spoil one of them.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Config, Gateway } from './gateway.ts';

export type Fault = 'fail' | 'fail halfway' | 'kill before' | 'kill during' | 'kill after' | `delete ${string}`;

const STAND_IN = `#!/bin/sh
here=\${0%/*} program=\${0##*/} PATH=\${PATH#*:}
case "$*" in '-batch -' | '-f -') ;; *) exec "$program" "$@" ;; esac
echo "$program" >>"$here/steps"
[ -e "$here/fault" ] && read -r step fault <"$here/fault" && [ "$(wc -l <"$here/steps")" = "$step" ] || fault=
case $fault in
  fail) echo 'Error: spoiled' >&2; exit 1 ;;
  'fail halfway') [ "$program" = nft ] || head -n 2 | "$program" "$@"; echo 'Error: spoiled' >&2; exit 1 ;;
  'kill before') kill -9 $PPID ;;
  'kill during') kill -9 $PPID; sleep 0.5; exec "$program" "$@" ;;
  'kill after') "$program" "$@"; kill -9 $PPID ;;
  delete*) ip link $fault; exec "$program" "$@" ;;
  *) exec "$program" "$@" ;;
esac
`;

/** Runs `action` with more in the environment of the programs that it starts. */
export async function withEnvironment<T>(more: Record<string, string>, action: () => Promise<T>) {
  const before = process.env;
  process.env = { ...before, ...more };
  try {
    return await action();
  } finally {
    process.env = before;
  }
}

export function standIns(gw: Gateway) {
  const folder = join(gw.sandbox.directory, 'stand-ins');
  mkdirSync(folder);
  for (const program of ['ip', 'tc', 'nft']) writeFileSync(join(folder, program), STAND_IN, { mode: 0o755 });
  const reset = () => {
    writeFileSync(join(folder, 'steps'), '');
    rmSync(join(folder, 'fault'), { force: true });
  };
  return {
    /** Starts the service with the stand-ins. */
    start: (config?: Config) => withEnvironment({ PATH: `${folder}:${process.env.PATH}` }, () => gw.start(config)),
    /** Forgets the steps so far, and any fault. */
    reset,
    /** The program of each step since the last reset. */
    steps: () => readFileSync(join(folder, 'steps'), 'utf8').split('\n').filter(Boolean),
    /** Counts steps from 1, and from now. */
    spoil(step: number, fault: Fault) {
      reset();
      writeFileSync(join(folder, 'fault'), `${step} ${fault}\n`);
    },
  };
}

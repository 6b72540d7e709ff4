// chronyd as a client only. It sets the clock on the firmware; elsewhere it only measures.
import { FILES, lines, word, type Machine, type Program } from './program.ts';

const HOME = '/var/lib/chrony';

export function chronyd(servers: readonly string[], { isFirmware, hasOnlyRoot }: Machine): Program[] {
  if (servers.length === 0) return [];
  const settings = lines(
    // A pool may also be a single server, and is looked up again when its addresses stop answering.
    ...servers.map((server) => `${/^[\d.]+$|:/.test(server) ? 'server' : 'pool'} ${word(server)} iburst`),
    ...['port 0', 'cmdport 0', 'bindcmdaddress /', `pidfile ${HOME}/${FILES.pid}`],
    // A board without a battery starts years off, which slewing would never make up.
    ...(isFirmware ? ['makestep 1 3', 'rtcsync'] : []),
  );
  return [
    {
      id: 'chronyd',
      command: 'chronyd',
      package: 'chrony',
      args: ['-d', '-f', `${HOME}/chrony.conf`, ...(isFirmware ? [] : ['-x']), ...(hasOnlyRoot ? ['-u', 'root'] : [])],
      home: HOME,
      files: { 'chrony.conf': settings },
      follows: [],
      greeting: 'starting',
      graceMs: 300,
    },
  ];
}

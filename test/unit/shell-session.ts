// A shell in configure mode with no service behind it.
import { Candidate } from '../../src/cli/shell/candidate.ts';
import { execute } from '../../src/cli/shell/execute.ts';
import { Session } from '../../src/cli/shell/session.ts';

export function configuring(config: object = { version: 1 }) {
  const [printed, told]: string[][] = [[], []];
  const session = new Session(
    { stateDir: '/nonexistent' },
    {
      columns: 80,
      print: (lines) => lines.forEach((line) => printed.push(line)),
      tell: (lines) => told.push(...lines),
      wait: (work) => work,
      lend: (use) => use(),
    },
  );
  const candidate = (session.candidate = new Candidate({ revision: 1, config }));
  /** Returns what the lines print. */
  const run = async (...lines: string[]): Promise<string[]> => {
    for (const line of lines) await execute(session, line);
    return printed.splice(0);
  };
  return { session, candidate, told, run };
}

export const OFFICE = {
  version: 1,
  networks: [{ name: 'lan', addresses: ['10.0.0.0/24', '10.0.1.0/24'] }],
  schedules: [{ name: 'night', weekly: 'mon,wed 22:00-06:00' }],
  cbq: {
    wan0: {
      classes: [
        { name: 'root', parent: 'output', rate: 20e6 },
        { name: 'voice', parent: 'root', rate: 2e6, match: { src: 'lan, 10.9.9.9', 'dst-port': 5060 } },
        {
          name: 'guest wifi',
          parent: 'root',
          rate: 1e6,
          during: [{ name: 'night', rate: 2e6 }],
          match: { dst: ['lan'], schedule: 'night' },
        },
      ],
    },
    wan1: {
      classes: [
        { name: 'root', parent: 'output', rate: 1e6 },
        { name: 'a', parent: 'root', rate: 0 },
      ],
    },
  },
};

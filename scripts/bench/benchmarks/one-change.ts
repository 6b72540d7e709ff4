import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { call } from '../../../src/cli/client.ts';
import { classesText, type Figure } from '../figure.ts';
import { NO_POLICY, WAN, withGateway } from '../network.ts';
import { perHostYaml } from '../per-host.ts';
import { median, millisecondsOf } from '../rounds.ts';

export const summary = 'one rate changed among many classes, beside loading them all; and the idle service';

const COUNT = 10_000;
const ROUNDS = 9;
const IDLE = { settleMs: 5000, measuredMs: 20_000 };
/** The fields utime and stime of /proc/PID/stat, counted from after the name, and their unit. */
const STAT = { user: 11, system: 12, tickMs: 10 };

function processorMs(pid: number | undefined): number {
  const fields = readFileSync(`/proc/${pid ?? 0}/stat`, 'utf8')
    .replace(/^.*\) /, '')
    .split(' ');
  return (Number(fields[STAT.user]) + Number(fields[STAT.system])) * STAT.tickMs;
}

export function measure(): Promise<Figure[]> {
  return withGateway({ config: NO_POLICY }, async ({ service }) => {
    const who = { author: 'bench', source: 'file' };
    const yaml = perHostYaml({ count: COUNT });
    const timed = (request: () => Promise<{ changed: boolean }>): Promise<number> =>
      millisecondsOf(async () => {
        if (!(await request()).changed) throw new Error('a commit changed nothing');
      });
    const applying = (text: string): Promise<number> => {
      const base64 = Buffer.from(text).toString('base64');
      return timed(() => call({ stateDir: service.stateDir }, 'apply', { ...who, file: 'bench', base64 }));
    };
    const full = await applying(yaml);

    const [edits, files]: [number[], number[]] = [[], []];
    const path = ['cbq', WAN, 'classes', 'host-0', 'rate'];
    for (let round = 0; round < ROUNDS; round++) {
      files.push(await applying(yaml.replace('rate: 2mbit', 'rate: 3mbit')));
      edits.push(
        await timed(() =>
          call({ stateDir: service.stateDir }, 'edit', { ...who, changes: [{ path, before: 3e6, after: 2e6 }] }),
        ),
      );
    }

    await sleep(IDLE.settleMs);
    const before = processorMs(service.pid);
    await sleep(IDLE.measuredMs);
    const idle = (100 * (processorMs(service.pid) - before)) / IDLE.measuredMs;
    const change = (how: string, times: number[]): Figure => ({
      name: `one rate among ${classesText(COUNT)}, ${how}`,
      unit: 'ms',
      weir: median(times),
      peer: full,
      target: { of: 'ratio', atMost: 1 / 20 },
    });
    return [
      change('from the shell', edits),
      change('in a whole file', files),
      { name: `idle with ${classesText(COUNT)}, of a core`, unit: '%', weir: idle, target: { of: 'value', atMost: 2 } },
    ];
  });
}

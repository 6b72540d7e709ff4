import type { Manager } from '../../test/support/snmp.ts';

const SYS_UP_TIME = '.1.3.6.1.2.1.1.3';
const LEAST_VALUES = 30_000;

/** Values a second, without the time that the tool takes to start. A small table is walked several times. */
export const walkRate = (nms: Manager, oid: string) => async (): Promise<number> => {
  const walk = async (from: string): Promise<[values: number, ms: number]> => {
    const began = performance.now();
    const { length } = await nms.run('snmpbulkwalk', ['-m', '', '-M', '/dev/null', '-Onqv', '-Cr50'], from);
    return [length, performance.now() - began];
  };
  let [values, milliseconds] = [0, 0];
  while (values < LEAST_VALUES) {
    const [[, startMs], [count, ms]] = [await walk(SYS_UP_TIME), await walk(oid)];
    [values, milliseconds] = [values + count, milliseconds + ms - startMs];
  }
  return (values * 1000) / milliseconds;
};

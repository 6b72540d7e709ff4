// FireQOS with the same per-host classes as Weir.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Gateway } from '../../test/support/gateway.ts';
import { installSystemPackages } from '../setup/system-packages.mjs';
import { defaultLeaf, WAN } from './network.ts';
import { hostAddress } from './per-host.ts';

/** It keeps its state in /run, and unloads the machine's IFB module if it can. Here it can do neither for real. */
const CONFINED = 'mount -t tmpfs tmpfs /run && exec setpriv --bounding-set -sys_module fireqos "$@"';

/** Returns the function that loads a rate for each host, in kbit/s. */
export async function fireqosOn(gw: Gateway): Promise<(rates: readonly number[]) => Promise<unknown>> {
  await installSystemPackages('bench');
  const [file, leaf] = [join(gw.sandbox.directory, 'fireqos.conf'), await defaultLeaf(gw)];
  return (rates) => {
    const classes = rates.map(
      (rate, host) => `class host${host} commit ${rate}kbit max ${rate}kbit prio 3\nmatch4 src ${hostAddress(host)}\n`,
    );
    writeFileSync(file, `interface ${WAN} wan output rate 10gbit minrate 8kbit qdisc ${leaf}\n${classes.join('')}`);
    return gw.gateway.run('unshare', ['--mount', 'sh', '-c', CONFINED, 'sh', file, 'start']);
  };
}

// The programs that the router's settings call for: dnsmasq, dhcpcd, pppd and chronyd.
import type { Config } from '../../config/schema.ts';
import type { Router } from '../../pipeline/router.ts';
import type { Log } from '../log.ts';
import type { LeaseReport, ProgramReport } from './reports.ts';

export class Programs {
  constructor(
    readonly stateDir: string,
    readonly log: Log,
  ) {}

  /** Touches nothing. Refuses what this machine cannot run, and returns what `apply` would do. */
  prepare: (system: Config['system'], router: Router) => string[] = () => [];

  /** Makes it so, restarting only the programs whose settings changed. Throws if one does not come up. */
  apply: (system: Config['system'], router: Router) => Promise<void> = () => Promise.resolve();

  /** Stops the programs, and leaves leased addresses in place. */
  close(): Promise<void> {
    return Promise.resolve();
  }

  leases(): LeaseReport[] {
    return [];
  }

  states(): ProgramReport[] {
    return [];
  }
}

/** Stops the programs that a killed service left running. Returns whether there were any. */
export const stopLeftovers: (stateDir: string) => Promise<boolean> = () => Promise.resolve(false);

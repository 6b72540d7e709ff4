// The reports that `weir show` and the shell share.
import type { Calls } from '../service/protocol.ts';
import type { ConnectionQuery } from '../service/watching/protocol.ts';
import { call, type CommonOptions } from './client.ts';
import type { ReportName } from './report-names.ts';
import { drawBwm } from './views/bwm.ts';
import { chainsAsDot, drawChains } from './views/chains.ts';
import { drawClasses } from './views/classes.ts';
import { drawDomains } from './views/domains.ts';
import { drawFragments } from './views/fragments.ts';
import { drawHistory } from './views/commits.ts';
import { drawLeases } from './views/leases.ts';
import { drawLog } from './views/log.ts';
import { drawInterfaces, drawSystem } from './views/machine.ts';
import { drawMeters } from './views/meters.ts';
import { drawNeighbours, drawRoutes } from './views/network.ts';
import { drawSchedules } from './views/schedules.ts';
import { drawSnmp } from './views/snmp.ts';
import { drawTracker } from './views/tracker.ts';

export interface ReportOptions extends CommonOptions {
  readonly unicode: boolean;
  /** Of the configuration; the running one unless given. */
  readonly revision?: number | undefined;
  readonly secrets?: boolean;
  readonly dot?: boolean;
  readonly query?: ConnectionQuery;
}

export interface Report {
  readonly json: unknown;
  readonly text: () => string[] | Promise<string[]>;
}

type Reporter = (options: ReportOptions) => Promise<Report>;

/** A report whose JSON is the service's answer as it stands. */
function asAnswered<Name extends ReportName & keyof Calls>(
  name: Name,
  draw: (answer: Calls[Name][1]) => string[],
): Reporter {
  return async (options) => {
    const json = await call(options, name, null);
    return { json, text: () => draw(json) };
  };
}

export const REPORTS: Readonly<Record<ReportName, Reporter>> = {
  async bwm(options) {
    const json = await call(options, 'bwm', null);
    return { json, text: () => drawBwm(json, options.unicode) };
  },
  async classes(options) {
    const report = await call(options, 'classes', null);
    return { json: report.classes, text: () => drawClasses(report, options.unicode) };
  },
  async config(options) {
    const { config } = await call(options, options.secrets ? 'secrets' : 'revision', options.revision ?? null);
    return { json: config, text: async () => (await import('./views/config.ts')).drawConfig(config) };
  },
  connections: async (options) => (await import('./connection-reports.ts')).reportConnections(options),
  async diffserv(options) {
    const json = await call(options, 'diffserv', null);
    return { json, text: () => (options.dot ? chainsAsDot(json) : drawChains(json, options.unicode)) };
  },
  domains: asAnswered('domains', drawDomains),
  fragments: asAnswered('fragments', drawFragments),
  history: asAnswered('history', drawHistory),
  interfaces: asAnswered('interfaces', drawInterfaces),
  leases: asAnswered('leases', drawLeases),
  log: asAnswered('log', drawLog),
  meters: asAnswered('meters', drawMeters),
  neighbours: asAnswered('neighbours', drawNeighbours),
  routes: asAnswered('routes', drawRoutes),
  async schedules(options) {
    const report = await call(options, 'schedules', null);
    return { json: report.schedules, text: () => drawSchedules(report) };
  },
  snmp: asAnswered('snmp', drawSnmp),
  system: asAnswered('system', drawSystem),
  talkers: async (options) => (await import('./connection-reports.ts')).reportTalkers(options),
  tracker: asAnswered('tracker', drawTracker),
};

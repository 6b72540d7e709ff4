// The reports that `weir show` and the shell share.
import { call, type CommonOptions } from './client.ts';
import type { ReportName } from './report-names.ts';
import { drawClasses } from './views/classes.ts';
import { drawHistory } from './views/commits.ts';
import { drawLeases } from './views/leases.ts';
import { drawLog } from './views/log.ts';
import { drawInterfaces, drawSystem } from './views/machine.ts';
import { drawNeighbours, drawRoutes } from './views/network.ts';
import { drawSchedules } from './views/schedules.ts';

export interface ReportOptions extends CommonOptions {
  readonly unicode: boolean;
  /** Of the configuration; the running one unless given. */
  readonly revision?: number | undefined;
}

export interface Report {
  readonly json: unknown;
  readonly text: () => string[] | Promise<string[]>;
}

export const REPORTS: Readonly<Record<ReportName, (options: ReportOptions) => Promise<Report>>> = {
  async classes(options) {
    const report = await call(options, 'classes', null);
    return { json: report.classes, text: () => drawClasses(report, options.unicode) };
  },
  async config(options) {
    const { config } = await call(options, 'revision', options.revision ?? null);
    return { json: config, text: async () => (await import('./views/config.ts')).drawConfig(config) };
  },
  async history(options) {
    const json = await call(options, 'history', null);
    return { json, text: () => drawHistory(json) };
  },
  async interfaces(options) {
    const json = await call(options, 'interfaces', null);
    return { json, text: () => drawInterfaces(json) };
  },
  async leases(options) {
    const json = await call(options, 'leases', null);
    return { json, text: () => drawLeases(json) };
  },
  async log(options) {
    const json = await call(options, 'log', null);
    return { json, text: () => drawLog(json) };
  },
  async neighbours(options) {
    const json = await call(options, 'neighbours', null);
    return { json, text: () => drawNeighbours(json) };
  },
  async routes(options) {
    const json = await call(options, 'routes', null);
    return { json, text: () => drawRoutes(json) };
  },
  async schedules(options) {
    const report = await call(options, 'schedules', null);
    return { json: report.schedules, text: () => drawSchedules(report) };
  },
  async system(options) {
    const json = await call(options, 'system', null);
    return { json, text: () => drawSystem(json) };
  },
};

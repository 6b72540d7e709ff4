// What the service does for each request on its control socket.
import { limitedOf } from '../compiler/plan.ts';
import { pipelineAt, scheduleStates, timeZoneOf } from '../config/timing.ts';
import { readLinks } from '../kernel/links.ts';
import { Refusal } from '../net/refusal.ts';
import { didYouMean, quote } from '../net/text.ts';
import { policyKey, type Direction, type Pipeline } from '../pipeline/model.ts';
import { packetOf, type Question } from '../pipeline/question.ts';
import { trace, type Route } from '../pipeline/trace.ts';
import { reportBwm } from './bwm/report.ts';
import { reportChains, reportMeters } from './chain-reports.ts';
import { reportClasses } from './class-reports.ts';
import { commitHandlers } from './commit-handlers.ts';
import type { Gateway } from './gateway.ts';
import type { Journal } from './log.ts';
import { reportInterfaces, reportSystem } from './machine-reports.ts';
import { reportNeighbours, reportRoutes } from './network-reports.ts';
import type { Calls, Handlers } from './protocol.ts';
import type { Tools } from './tools.ts';
import { watchingHandlers } from './watching/handlers.ts';

/** A VLAN device with no policy of its own stands for its VLAN on the interface under it. */
function routeOf(question: Question, { policies }: Pipeline): Route {
  const links = readLinks();
  const names = [...links.map(({ name }) => name), ...policies.map((policy) => policy.interface)];
  const resolve = (name: string, direction: Direction): [string, number | undefined] => {
    if (!names.includes(name)) throw new Refusal(`there is no interface ${quote(name)}`, didYouMean(name, names));
    const vlan = links.find((link) => link.name === name)?.vlan;
    const trunk = links.find(({ index }) => index === vlan?.trunk);
    const hasOwn = policies.map(policyKey).includes(policyKey({ interface: name, direction }));
    return trunk && !hasOwn ? [trunk.name, vlan?.id] : [name, undefined];
  };
  const [[input, inVlan], [output, outVlan]] = [resolve(question.in, 'input'), resolve(question.out, 'output')];
  return {
    input,
    output,
    vlans: { input: inVlan, output: outVlan },
    devices: { input: question.in, output: question.out },
  };
}

/** Returns how many classes that was. */
function clearCounters(
  { pipeline, appliance: { shaper, watchers } }: Gateway,
  which: Calls['clearCounters'][0],
): number {
  const { interface: device, name } = which;
  const policies = pipeline.policies.filter((it) => device === undefined || it.interface === device);
  if (device !== undefined && policies.length === 0) {
    const known = pipeline.policies.map((it) => it.interface);
    throw new Refusal(`the interface ${quote(device)} has no classes`, didYouMean(device, known));
  }
  const names = policies.flatMap(({ classes }) => classes.flatMap((it) => (it.isScheduler ? [] : it.name)));
  if (name !== undefined && !names.includes(name)) {
    throw new Refusal(`there is no class ${quote(name)}`, didYouMean(name, names));
  }
  for (const it of name === undefined ? [name] : [name, limitedOf(name)])
    shaper.zeroCounters(policies.map(policyKey), it);
  if ((device ?? name) === undefined) watchers.bwm.summary?.clear();
  return name === undefined ? names.length : 1;
}

export function handlers(gateway: Gateway, stateDir: string, log: Journal, tools: Tools): Handlers {
  return {
    ...commitHandlers(gateway),
    ...watchingHandlers(gateway, log),
    clear: async () => ({ removed: await gateway.clear() }),
    clearCounters: (which) => gateway.inTurn(() => ({ classes: clearCounters(gateway, which) })),
    classes: () => gateway.inTurn(() => reportClasses(gateway)),
    bwm: () => gateway.inTurn(() => reportBwm(gateway)),
    diffserv: () => gateway.inTurn(() => reportChains(gateway)),
    meters: () => gateway.inTurn(() => reportMeters(gateway)),
    interfaces: () => gateway.inTurn(() => reportInterfaces(gateway)),
    leases: () => Promise.resolve(gateway.appliance.programs.leases()),
    log: () => Promise.resolve(log.recent()),
    neighbours: reportNeighbours,
    routes: reportRoutes,
    schedules: () =>
      gateway.inTurn(() => {
        const { config } = gateway.running;
        return { timeZone: timeZoneOf(config), schedules: scheduleStates(config, Date.now()) };
      }),
    snmp: () => Promise.resolve(gateway.management.report),
    system: () => reportSystem(gateway, stateDir),
    tool: (request, caller) => tools.run(request, caller),
    trace: (question) =>
      gateway.inTurn(() => {
        const pipeline = gateway.appliance.resolve(pipelineAt(gateway.grown, question.at));
        return trace(pipeline, routeOf(question, pipeline), packetOf(question));
      }),
    whoami: (_, { client }) => Promise.resolve(client),
  };
}

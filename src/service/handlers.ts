// What the service does for each request on its control socket.
import { load } from '../config/load.ts';
import { writeYaml } from '../config/yaml.ts';
import { readLinks } from '../kernel/links.ts';
import { Refusal } from '../net/refusal.ts';
import { didYouMean, quote } from '../net/text.ts';
import { policyKey, type Direction, type Pipeline } from '../pipeline/model.ts';
import { packetOf, type Question } from '../pipeline/question.ts';
import { trace, type Route } from '../pipeline/trace.ts';
import { reportClasses } from './class-reports.ts';
import type { Gateway } from './gateway.ts';
import { reportInterfaces, reportSystem } from './machine-reports.ts';
import type { Handlers } from './protocol.ts';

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
  return { input, output, vlans: { input: inVlan, output: outVlan } };
}

export function handlers(gateway: Gateway, stateDir: string): Handlers {
  return {
    async apply({ file, base64, author }) {
      const { accepted, diagnostics } = load(Buffer.from(base64, 'base64'), file);
      if (accepted === undefined) {
        return { accepted: false, diagnostics, warnings: [], changed: false, revision: gateway.running.revision };
      }
      return {
        accepted: true,
        diagnostics,
        ...(await gateway.commit(accepted, { author, source: 'file', comment: '' })),
      };
    },
    clear: async () => ({ removed: await gateway.clear() }),
    classes: () => gateway.inTurn(() => reportClasses(gateway)),
    config: () => gateway.inTurn(() => gateway.running.config),
    configText: () => gateway.inTurn(() => writeYaml(gateway.running.config)),
    interfaces: () => gateway.inTurn(() => reportInterfaces(gateway)),
    system: () => reportSystem(gateway, stateDir),
    trace: (question) =>
      gateway.inTurn(() => {
        const { pipeline } = gateway.running;
        return trace(pipeline, routeOf(question, pipeline), packetOf(question));
      }),
  };
}

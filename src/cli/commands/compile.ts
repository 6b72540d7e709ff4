import { compile } from '../../compiler/compile.ts';
import { EMPTY_PLAN, FEATURES, type Feature, type Link, type Machine } from '../../compiler/plan.ts';
import { transition } from '../../compiler/transition.ts';
import type { Accepted } from '../../config/evaluate.ts';
import { pipelineAt } from '../../config/timing.ts';
import type { CommonOptions } from '../client.ts';
import { loadFile } from '../config-file.ts';
import { print, printJson } from '../terminal.ts';

interface Options extends CommonOptions {
  readonly at?: string;
  readonly only?: keyof typeof READ_BY;
  readonly without?: readonly Feature[];
}

const READ_BY = {
  ip: 'ip -batch',
  tc: 'tc -batch',
  nft: 'nft -f',
  bpf: 'eBPF filters, which the service loads itself',
} as const;

/** A full kernel with plain Ethernet ports: those that the file names, so that the result is the same anywhere. */
function assumedMachine({ config, pipeline }: Accepted, without: readonly Feature[]): Machine {
  const names = [...pipeline.policies.map((it) => it.interface), ...(config.interfaces ?? []).map(({ name }) => name)];
  const bridgeOf = (port: string): Link['bridge'] => {
    const name = pipeline.router.interfaces.find((it) => it.name === port)?.master;
    return name === undefined ? undefined : { name };
  };
  return {
    links: [...new Set(names)].map((name): Link => ({
      name,
      index: undefined,
      mtu: 1500,
      type: 'ethernet',
      bridge: bridgeOf(name),
    })),
    features: new Set(FEATURES.filter((feature) => !without.includes(feature))),
    memoryBytes: 2 ** 30,
  };
}

export async function compileFile(path: string, { at, only, without = [], json }: Options): Promise<void> {
  const accepted = await loadFile(path);
  const { plan } = compile(pipelineAt(accepted, at), assumedMachine(accepted, without));
  const { make } = transition(EMPTY_PLAN, plan);
  const linesOf = (step: (typeof make)[number]): readonly string[] =>
    step.program === 'bpf' ? [...step.commands, ...step.filter.listing()].map((line) => `# ${line}`) : step.commands;
  const script = (program: keyof typeof READ_BY): string =>
    make.flatMap((step) => (step.program === program ? linesOf(step).map((line) => `${line}\n`) : [])).join('');
  const programs =
    only === undefined ? (['ip', 'tc', 'nft', ...(script('bpf') === '' ? [] : (['bpf'] as const))] as const) : [only];
  if (json) {
    printJson(Object.fromEntries(programs.map((program) => [program, script(program)])));
    return;
  }
  const note = '# The service puts the clsact filters on every interface, not only on those that the file names.\n';
  print(
    programs
      .filter((program) => script(program) !== '')
      .map((it) => `# ${READ_BY[it]}\n${it === 'tc' && plan.redirects.length > 0 ? note : ''}${script(it)}`),
  );
}

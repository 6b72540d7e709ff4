import { didYouMean, quote } from '../../net/text.ts';
import { packetOf, type Question } from '../../pipeline/question.ts';
import { trace, type Trace } from '../../pipeline/trace.ts';
import { call, type CommonOptions } from '../client.ts';
import { print, printJson, tell } from '../terminal.ts';
import { drawTrace } from '../views/trace.ts';

type Options = CommonOptions & Question & { readonly config?: string; readonly at?: string };

async function ask(options: Options): Promise<Trace> {
  const packet = packetOf(options);
  if (options.config === undefined) return call(options, 'trace', options);
  const pipeline = await (await import('../config-file.ts')).loadPipeline(options.config, options.at);
  // A file does not list the interfaces that have no policy, so an unknown name is only a likely slip.
  const known = pipeline.policies.map((policy) => policy.interface);
  for (const name of [options.in, options.out].filter((it) => !known.includes(it))) {
    const guess = didYouMean(
      name,
      known.filter((it) => it !== options.in && it !== options.out),
    );
    if (guess !== undefined) tell([`warning: the file has no policy for ${quote(name)}; ${guess}`]);
  }
  if (pipeline.domains) tell(['warning: only the running service knows the addresses of names; leave out --config']);
  return trace(pipeline, { input: options.in, output: options.out }, packet);
}

export async function tracePacket(options: Options): Promise<void> {
  const result = await ask(options);
  if (options.json) printJson(result);
  else print(drawTrace(result, options));
}

import { packetOf, type Question } from '../../pipeline/question.ts';
import { trace, type Trace } from '../../pipeline/trace.ts';
import { call, type CommonOptions } from '../client.ts';
import { print, printJson } from '../terminal.ts';
import { drawTrace } from '../views/trace.ts';

type Options = CommonOptions & Question & { readonly config?: string };

async function ask(options: Options): Promise<Trace> {
  const packet = packetOf(options);
  if (options.config === undefined) return call(options, 'trace', options);
  const { pipeline } = await (await import('../config-file.ts')).loadFile(options.config);
  return trace(pipeline, { input: options.in, output: options.out }, packet);
}

export async function tracePacket(options: Options): Promise<void> {
  const result = await ask(options);
  if (options.json) printJson(result);
  else print(drawTrace(result, options));
}

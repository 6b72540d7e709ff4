import type { Diagnostic } from '../config/diagnostic.ts';
import type { Accepted } from '../config/evaluate.ts';
import { load } from '../config/load.ts';
import { pipelineAt } from '../config/timing.ts';
import type { Pipeline } from '../pipeline/model.ts';
import { reportDiagnostics } from './diagnostics.ts';
import { fileLabel, readInput } from './read-file.ts';

/** Reads and checks a configuration file. Prints its problems, and throws if any is an error. */
export async function loadFile(path: string): Promise<Accepted & { warnings: readonly Diagnostic[] }> {
  const { accepted, diagnostics } = load(await readInput(path), fileLabel(path));
  reportDiagnostics(fileLabel(path), diagnostics);
  return { ...(accepted as Accepted), warnings: diagnostics };
}

/** What a file asks for at a local time, or else now. */
export async function loadPipeline(path: string, at?: string): Promise<Pipeline> {
  return pipelineAt(await loadFile(path), at);
}

import type { Diagnostic } from '../config/diagnostic.ts';
import type { Accepted, Reveal } from '../config/evaluate.ts';
import { load } from '../config/load.ts';
import { pipelineAt } from '../config/timing.ts';
import type { Pipeline } from '../pipeline/model.ts';
import { reportDiagnostics } from './diagnostics.ts';
import { fileLabel, readInput } from './read-file.ts';

/** Checks the content of a configuration file. Prints its problems, and throws if any is an error. */
export function loadBytes(
  bytes: Buffer,
  path: string,
  reveal?: Reveal,
): Accepted & { warnings: readonly Diagnostic[] } {
  const { accepted, diagnostics } = load(bytes, fileLabel(path), undefined, reveal);
  // The warnings were printed when the file was read with its masks.
  reportDiagnostics(
    fileLabel(path),
    diagnostics.filter(({ severity }) => !reveal || severity === 'error'),
  );
  return { ...(accepted as Accepted), warnings: diagnostics };
}

export async function loadFile(path: string): Promise<ReturnType<typeof loadBytes>> {
  return loadBytes(await readInput(path), path);
}

/** What a file asks for at a local time, or else now. */
export async function loadPipeline(path: string, at?: string): Promise<Pipeline> {
  return pipelineAt(await loadFile(path), at);
}

import type { ContentTest } from './model.ts';

export interface ContentFault {
  readonly key: keyof ContentTest;
  readonly message: string;
  readonly fix?: string | undefined;
}

/** Why a test could never work, or has a key that its type would ignore. */
export function faultsOf(test: ContentTest): ContentFault[] {
  return test.text === '' ? [{ key: 'text', message: 'the text is empty' }] : [];
}

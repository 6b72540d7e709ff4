/** A failure that the user can act on. Its message is shown as it is, with no stack. */
export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    message: string,
    /** The likely cure. */
    readonly fix?: string,
  ) {
    super(message);
  }
}

/** Goes by name, because each bundle has its own copy of the class. */
export function isRefusal(error: unknown): error is Refusal {
  return error instanceof Error && error.name === 'Refusal';
}

/** The cause and the cure of anything thrown, in one line. */
export function explain(error: unknown): string {
  if (isRefusal(error) && error.fix !== undefined) return `${error.message}; ${error.fix}`;
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as ENOENT. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** A server could not be fetched or started. The message gives the cause and what to do next. */
export class StandaloneError extends Error {
  override readonly name: string = 'StandaloneError';
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

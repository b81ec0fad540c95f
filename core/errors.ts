/** Who has to act: the author of the request, or whoever runs the cluster and the job. */
const FAULTS = {
  USAGE: 'request',
  SYNTAX: 'request',
  UNKNOWN_NAME: 'request',
  INVALID_QUERY: 'request',
  NOT_ALLOWED: 'request',
  UNSUPPORTED: 'request',
  UNREACHABLE: 'job',
  ACCESS_DENIED: 'job',
  READ_FAILED: 'job',
  CORRUPT_DATA: 'job',
  VALUE_OUT_OF_RANGE: 'job',
  EVALUATION_FAILED: 'job',
  OUT_OF_RESOURCES: 'job',
  CANCELLED: 'job',
  SETUP: 'job',
  INTERNAL: 'job',
} as const;

export type ErrorCode = keyof typeof FAULTS;

export const ERROR_CODES = Object.keys(FAULTS) as [ErrorCode, ...ErrorCode[]];

/** The only error that ringscan throws. `code` is stable; the message names the cause and the next step. */
export class RingscanError extends Error {
  override readonly name = 'RingscanError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function isBadRequest(error: RingscanError): boolean {
  return FAULTS[error.code] === 'request';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toRingscanError(error: unknown): RingscanError {
  if (error instanceof RingscanError) return error;
  if (error instanceof Error && error.name === 'AbortError') {
    return new RingscanError('CANCELLED', 'The job was cancelled.', { cause: error });
  }
  return new RingscanError('INTERNAL', `Unexpected failure: ${messageOf(error)}`, { cause: error });
}

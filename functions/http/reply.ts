import type { APIGatewayProxyResult } from 'aws-lambda';
import { type ErrorCode, isBadRequest, toRingscanError } from '../../core/errors.ts';
import { NotAnOperator } from '../queries/callers.ts';

const STATUSES: Partial<Record<ErrorCode, number>> = {
  NOT_FOUND: 404,
  CONFLICT: 409,
  // Before a job has started, only the query's own constants can be at fault.
  EVALUATION_FAILED: 400,
  VALUE_OUT_OF_RANGE: 400,
  // These are refusals by Cassandra, or by a backup's bucket. A 403 would blame the caller's credentials.
  ACCESS_DENIED: 502,
  TLS_FAILED: 502,
  UNREACHABLE: 502,
  READ_FAILED: 502,
  TIMED_OUT: 504,
};

const HEADERS = {
  'content-type': 'application/json; charset=utf-8',
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
};

/** `body` is an object, or JSON text whose digits must stay as they are. */
export function reply(statusCode: number, body: object | string): APIGatewayProxyResult {
  return { statusCode, headers: HEADERS, body: typeof body === 'string' ? body : JSON.stringify(body) };
}

/** An unexpected failure may name the stack's resources, so its caller is only told where to find it. */
export function refusal(thrown: unknown, requestId: string): APIGatewayProxyResult {
  const error = toRingscanError(thrown);
  const { code } = error;
  const message =
    code === 'INTERNAL' ? `Unexpected failure. The API function's log has it under ${requestId}.` : error.message;
  const status = error instanceof NotAnOperator ? 403 : (STATUSES[code] ?? (isBadRequest(error) ? 400 : 500));
  return reply(status, { error: { code, message } });
}

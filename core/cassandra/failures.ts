import cassandra from 'cassandra-driver';
import { messageOf, RingscanError } from '../errors.ts';

const { AuthenticationError, BusyConnectionError, NoHostAvailableError, OperationTimedOutError, ResponseError } =
  cassandra.errors;
const codes = cassandra.types.responseErrorCodes;

const REFUSALS: readonly number[] = [codes.syntaxError, codes.invalid, codes.configError, codes.protocolError];

/** The driver wraps what each host answered; the first answer stands for all. */
export function rootCause(error: unknown): unknown {
  if (!(error instanceof NoHostAvailableError)) return error;
  return (
    Object.values((error.innerErrors ?? {}) as Record<string, unknown>).find((inner) => inner instanceof Error) ?? error
  );
}

function responseCode(error: unknown): number | undefined {
  const cause = rootCause(error);
  return cause instanceof ResponseError ? cause.code : undefined;
}

export function connectionFailure(error: unknown, address: string): RingscanError {
  const cause = rootCause(error);
  if (cause instanceof RingscanError) return cause;
  if (cause instanceof AuthenticationError) {
    const message = `Cassandra at ${address} refused the login: ${cause.message}. Check the username and password.`;
    return new RingscanError('ACCESS_DENIED', message, { cause });
  }
  const message = `Cannot reach Cassandra at ${address} (${messageOf(cause)}). Check the host and port, and that it is running.`;
  return new RingscanError('UNREACHABLE', message, { cause });
}

/**
 * - `refused`: the same request will never succeed.
 * - `no-filtering`: it would without ALLOW FILTERING.
 * - `too-heavy`: a replica gave up on it, as it does on meeting too many tombstones.
 * - `timeout`: perhaps too heavy, perhaps bad luck.
 * - `overloaded`: the cluster wants fewer requests, not smaller ones.
 * - `unavailable`: a connection or a node is gone.
 */
export type Trouble = 'refused' | 'no-filtering' | 'too-heavy' | 'timeout' | 'overloaded' | 'unavailable';

export function troubleOf(error: unknown): Trouble {
  const cause = rootCause(error);
  if (cause instanceof RingscanError || cause instanceof AuthenticationError || cause instanceof TypeError)
    return 'refused';
  if (cause instanceof OperationTimedOutError) return 'timeout';
  if (cause instanceof BusyConnectionError) return 'overloaded';
  const code = responseCode(cause);
  if (code === codes.readTimeout || code === codes.writeTimeout) return 'timeout';
  if (code === codes.readFailure) return 'too-heavy';
  if (code === codes.overloaded) return 'overloaded';
  if (code === codes.invalid && /allow[_ ]filtering/i.test(messageOf(cause))) return 'no-filtering';
  return code === codes.unauthorized || REFUSALS.includes(code ?? -1) ? 'refused' : 'unavailable';
}

export function isTransient(error: unknown): boolean {
  return !['refused', 'no-filtering'].includes(troubleOf(error));
}

export function readFailure(error: unknown, what: string, advice = ''): RingscanError {
  if (error instanceof RingscanError) return error;
  const cause = rootCause(error);
  const code = responseCode(cause) === codes.unauthorized ? 'ACCESS_DENIED' : 'READ_FAILED';
  return new RingscanError(code, `Cannot read ${what}: ${messageOf(cause).replace(/\.$/, '')}. ${advice}`.trim(), {
    cause,
  });
}

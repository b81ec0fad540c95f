// Errors as PostgreSQL's clients know them: by a SQLSTATE.
import { type ErrorCode, toRingscanError } from '../core/errors.ts';

export const STATES = {
  unsupported: '0A000',
  connectionFailure: '08006',
  protocolViolation: '08P01',
  dataException: '22000',
  outOfRange: '22003',
  timeOutOfRange: '22008',
  divisionByZero: '22012',
  invalidEncoding: '22021',
  invalidParameter: '22023',
  invalidText: '22P02',
  invalidBinary: '22P03',
  readOnly: '25006',
  noTransaction: '25P01',
  failedTransaction: '25P02',
  unknownStatement: '26000',
  notAuthorized: '28000',
  wrongPassword: '28P01',
  hasDependents: '2BP01',
  unknownCursor: '34000',
  unknownSavepoint: '3B001',
  unknownDatabase: '3D000',
  serializationFailure: '40001',
  invalidQuery: '42000',
  notAllowed: '42501',
  syntax: '42601',
  duplicateColumn: '42701',
  ambiguousColumn: '42702',
  unknownColumn: '42703',
  unknownObject: '42704',
  typeMismatch: '42804',
  wrongObjectType: '42809',
  unknownFunction: '42883',
  unknownTable: '42P01',
  unknownParameter: '42P02',
  duplicateCursor: '42P03',
  duplicateStatement: '42P05',
  duplicateTable: '42P07',
  outOfResources: '53000',
  tooManyConnections: '53300',
  limitExceeded: '54000',
  wrongState: '55000',
  fixedSetting: '55P02',
  cancelled: '57014',
  shutdown: '57P01',
  idle: '57P05',
  systemError: '58000',
  internal: 'XX000',
  corruptData: 'XX001',
} as const;

export class SqlError extends Error {
  override readonly name: string = 'SqlError';
  readonly state: string;

  constructor(state: string, message: string) {
    super(message);
    this.state = state;
  }
}

/** It ends the connection. */
export class FatalError extends SqlError {
  override readonly name = 'FatalError';
}

export function violation(message: string): FatalError {
  return new FatalError(STATES.protocolViolation, message);
}

/** No state is of class 08, which would make a pool drop a connection that is sound. */
const BY_CODE: Record<ErrorCode, string> = {
  USAGE: STATES.invalidParameter,
  SYNTAX: STATES.syntax,
  UNKNOWN_NAME: STATES.unknownColumn,
  INVALID_QUERY: STATES.invalidQuery,
  NOT_ALLOWED: STATES.notAllowed,
  UNSUPPORTED: STATES.unsupported,
  INVALID_VALUE: STATES.invalidText,
  NOT_FOUND: STATES.unknownObject,
  CONFLICT: STATES.wrongState,
  LIMIT_EXCEEDED: STATES.limitExceeded,
  UNREACHABLE: STATES.systemError,
  ACCESS_DENIED: STATES.notAllowed,
  TLS_FAILED: STATES.systemError,
  READ_FAILED: STATES.systemError,
  SCHEMA_CHANGED: STATES.wrongState,
  WRITE_FAILED: STATES.systemError,
  CORRUPT_DATA: STATES.corruptData,
  VALUE_OUT_OF_RANGE: STATES.outOfRange,
  EVALUATION_FAILED: STATES.dataException,
  OUT_OF_RESOURCES: STATES.outOfResources,
  WORKER_LOST: STATES.systemError,
  TIMED_OUT: STATES.cancelled,
  CANCELLED: STATES.cancelled,
  SETUP: STATES.systemError,
  INTERNAL: STATES.internal,
};

const BY_MESSAGE: readonly (readonly [pattern: RegExp, state: string, message?: string])[] = [
  [/^(Could not convert string|invalid \w+ field format|Could not parse string)/, STATES.invalidText],
  [/^Overflow in |^Type \w+ with value .* out of range/, STATES.outOfRange],
  [/^\w+ Function with name|^No function matches|^There is no such \w+\(\)/, STATES.unknownFunction],
  [/^Type with name/, STATES.unknownObject],
  [/^Referenced table|^There is no table/, STATES.unknownTable],
  // Its suggestion could name a keyspace that is not served.
  [/^There is no keyspace/, STATES.unknownTable, 'The keyspace of this table no longer exists.'],
  [/^A query only reads/, STATES.readOnly],
];

export function toSqlError(thrown: unknown): SqlError {
  if (thrown instanceof SqlError) return thrown;
  const { code, message } = toRingscanError(thrown);
  // That is how a translated query raises an error of its own.
  const [, raised, reason] =
    /^(?:Could not convert string ')?((?:0A|22|54)[\dA-Z]{3}) (.*?)(' to BOOL|$)/m.exec(message) ?? [];
  if (raised) return new SqlError(raised, reason!);
  const [, state = BY_CODE[code], text = message] = BY_MESSAGE.find(([pattern]) => pattern.test(message)) ?? [];
  return new SqlError(state, text);
}

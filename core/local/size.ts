import { RingscanError } from '../errors.ts';
import { counted } from '../values/quantities.ts';

/** Of a request's local rows, as JSON. Lambda takes an event of 6 MB, in which each quote of the body is escaped. */
export const MOST_LOCAL_BYTES = { stack: 4_000_000, embedded: 64_000_000 } as const;

/** However short it is, a row costs memory at each step of its way. */
export const MOST_LOCAL_ROWS = 2_000_000;

const ADVICE = 'put them in a table with ringscan load, and query that.';

export function tooManyRows(): RingscanError {
  const limit = `A local table can have at most ${counted(MOST_LOCAL_ROWS, 'row')}`;
  return new RingscanError('LIMIT_EXCEEDED', `${limit}. Keep fewer, or ${ADVICE}`);
}

export function tooLarge(mostBytes: number): RingscanError {
  const limit = `Local rows can take at most ${mostBytes / 1e6} MB as JSON`;
  const where = mostBytes === MOST_LOCAL_BYTES.stack ? 'in a request to a stack' : 'in one query';
  return new RingscanError('LIMIT_EXCEEDED', `${limit} ${where}. Keep fewer rows or columns, or ${ADVICE}`);
}

export function bytesOfRow(row: readonly unknown[]): number {
  return Buffer.byteLength(JSON.stringify(row)) + 1;
}

// One request that may answer for a whole range or key. It is tried once: on any trouble the rows are read as usual,
// which has every means of recovery.
import { untilAborted } from '../../../abort.ts';
import { Arena } from '../../../cql/decode/arena.ts';
import { indexPage, type RawPage } from '../../../cql/decode/cells.ts';
import { cancelled } from '../../../errors.ts';
import type { CqlStatement } from '../../reads.ts';
import type { Split } from '../../split.ts';
import type { PageResponse } from '../connection/cluster.ts';
import { decodesAs } from '../connection/driver-types.ts';
import { readTableId } from '../connection/schema.ts';
import { type Reading, request } from './request.ts';

const COUNT_BYTES = 12;

async function attempt(
  statement: CqlStatement,
  split: Split,
  pageSize: number,
  reading: Reading,
): Promise<PageResponse | undefined> {
  const { scan, cluster, signal, onUsage } = reading;
  const hasMetTrouble = split.relaxed || split.plain || split.cuts || split.pageSize || split.pauseMs;
  if (split.pagingState !== undefined || hasMetTrouble) return undefined;
  try {
    const response = await untilAborted(
      request(statement, { ...split, pageSize, rowsThatFit: pageSize }, reading),
      signal,
    );
    onUsage({ rowsRead: response.page.rowCount, bytesRead: response.page.bytes.length });
    const isLast = split.kind === 'range' || split.keys.length === 1;
    const isSameTable =
      !isLast || scan.tableId === undefined || (await readTableId(cluster, scan.keyspace, scan.table)) === scan.tableId;
    return isSameTable && response.pagingState === undefined ? response : undefined;
  } catch {
    if (signal.aborted) throw cancelled(signal);
    onUsage({ retries: 1 });
    return undefined;
  }
}

/** The number of rows in the split, if the plan lets the server count them and it does. */
export async function countRows(split: Split, reading: Reading): Promise<bigint | undefined> {
  const { shortcut, pageSize } = reading.scan;
  const page =
    shortcut?.kind === 'count' ? (await attempt(shortcut.statement, split, pageSize, reading))?.page : undefined;
  return page?.rowCount === 1 && page.bytes.length === COUNT_BYTES ? page.bytes.readBigInt64BE(4) : undefined;
}

/** All the rows that the query can want of the split's range or first key, if one page with a LIMIT gives them. */
export async function firstRows(split: Split, reading: Reading): Promise<RawPage | undefined> {
  const { shortcut, read } = reading.scan;
  if (shortcut?.kind !== 'limit') return undefined;
  const response = await attempt(shortcut.statement, split, shortcut.rows + 1, reading);
  if (!response || !read.every(({ type }, index) => response.types[index] && decodesAs(response.types[index], type)))
    return undefined;

  const arena = new Arena();
  const { columns } = indexPage({ ...response.page, release() {} }, read.length, arena);
  const holdsEmpty = shortcut.orderedBy.some((column) => columns[column]!.lengths.includes(0));
  arena.release();
  return holdsEmpty ? undefined : response.page;
}

import { Connection } from './core/api/connection.ts';
import type { ConnectOptions } from './core/api/options.ts';
import { Ringscan } from './core/api/ringscan.ts';
import { nodePlatform } from './platform/node.ts';

/** Connects to a cluster, or with `backup` to a backup, or with `api` to a deployed stack. */
export async function connect(options: ConnectOptions = {}): Promise<Ringscan> {
  return new Ringscan(await Connection.open(options, nodePlatform));
}

export {
  asc,
  avg,
  col,
  count,
  countDistinct,
  desc,
  expr,
  max,
  mean,
  min,
  sum,
  ttl,
  writetime,
} from './core/api/column.ts';
export { BatchError } from './core/api/collect-all.ts';
export { RingscanError } from './core/errors.ts';

export type { CopyOptions, DeleteOptions, RepairOptions } from './core/api/changes/options.ts';
export type { Column, Ordering } from './core/api/column.ts';
export type { DiffSummary } from './core/api/differences.ts';
export type { Difference, Differences, Frame } from './core/api/frame.ts';
export type { DiffOptions } from './core/sources/comparison.ts';
export type { FileOptions } from './core/files/options.ts';
export type { ActionOptions, RowStream } from './core/api/row-stream.ts';
export type { WriteOptions } from './core/write/writer/write-options.ts';
export type { ErrorCode } from './core/errors.ts';
export type { QueryOptions } from './core/sources/options.ts';
export type { Row, Value } from './core/values/value.ts';
export type { ConnectOptions, Ringscan };

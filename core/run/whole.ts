// The way to run a query over a cache that holds all its tables: as one statement, on all of DuckDB's threads.
import { join } from 'node:path';
import type { Engine } from '../engine/engine.ts';
import { evaluate } from '../engine/evaluate.ts';
import type { WholePlan } from '../plan/whole.ts';
import type { WrittenPart } from '../values/part.ts';
import type { Stats } from './runner.ts';

/**
 * Undefined if it fails, and must run as a job. The cache's files may go at any moment, a job needs less memory, and a
 * fault of the query's own will show there again.
 */
export async function runWhole(
  engine: Engine,
  { sql, inputs, columns, startedAt }: WholePlan,
  folder: string,
  signal: AbortSignal,
): Promise<WrittenPart | undefined> {
  const areSound = async (): Promise<boolean> =>
    (await Promise.all(inputs.map(({ held }) => held.isSound()))).every(Boolean);
  const target = { path: join(folder, 'result.parquet'), names: columns.map(({ name }) => name) };
  try {
    if (!(await areSound())) return undefined;
    const part = await engine.run(async (session) => {
      await session.fixClock(sql, startedAt);
      return evaluate(session, sql, inputs, target);
    }, signal);
    return (await areSound()) ? part : undefined;
  } catch (error) {
    if (signal.aborted) throw error;
    return undefined;
  }
}

export function statsOf({ inputs, startedAt, backup }: WholePlan, rowsKept: number): Stats {
  const sum = (key: 'rows' | 'bytes'): number => inputs.reduce((total, { held }) => total + held[key], 0);
  const seconds = (Date.now() - Date.parse(startedAt)) / 1000;
  return {
    rowsRead: sum('rows'),
    bytesRead: 0,
    rowsKept,
    splits: 0,
    retries: 0,
    seconds,
    cachedBytes: sum('bytes'),
    backup,
  };
}

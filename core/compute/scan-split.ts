import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Arena } from '../cql/decode/arena.ts';
import type { Page } from '../cql/decode/cells.ts';
import type { Engine } from '../engine/engine.ts';
import type { Input } from '../engine/evaluate.ts';
import { type MeasuredPage, measurePage } from '../engine/page-feed.ts';
import { type PartTarget, UNCOMPRESSED_OPTIONS, writePart } from '../engine/parts.ts';
import { RingscanError } from '../errors.ts';
import type { Usage } from '../job/records/usage.ts';
import type { Compute, ReduceInput, Scanned } from '../job/services.ts';
import { type Computing, computingsOf, type Scan } from '../plan/plan.ts';
import type { ReadWork, SplitReader, StoredRows, StoringWork } from '../sources/source.ts';
import type { Split } from '../sources/split.ts';
import type { WrittenPart } from '../values/part.ts';
import { evaluateBatch, evaluateStored } from './evaluate-batch.ts';
import { FarTime, withKey } from './far-times.ts';
import { inputOver } from './merge-partials.ts';
import { SmallParts } from './small-parts.ts';

interface Scanning extends Omit<ReadWork, 'arena' | 'mayStopEarly'> {
  readonly source: SplitReader;
  readonly scan: Scan;
  readonly sides?: readonly ReduceInput[];
  readonly onUsage: (usage: Partial<Usage>) => void;
  readonly engine: Engine;
  readonly startedAt: string;
  /** Where to write the parts: a folder within the engine's. */
  readonly folder: string;
  /** Pages are gathered up to this size, then evaluated together. It bounds the scan's memory. */
  readonly batchBytes: number;
  /** The rows still wanted, if the query has a LIMIT. */
  readonly wanted?: number;
  /** Whether each part must come as soon as it is written, and not be joined with the next. */
  readonly isAwaited?: boolean;
  readonly isUncompressed?: boolean;
}

const BATCH_BYTES = 16 * 1024 * 1024;
/** A page that holds little still costs its buffers, so many small ones fill a batch too. */
const BYTES_PER_PAGE = 2048;

/** Runs the scan's SQL over one split, a batch of pages at a time. Yields the parts, and returns what is left unread. */
async function* scanSplit(split: Split, scanning: Scanning): AsyncGenerator<Scanned, Split[]> {
  const { engine, source, scan, folder, signal } = scanning;
  const newPart = ({ output }: Computing): PartTarget => ({
    path: join(folder, `${randomUUID()}.parquet`),
    names: output.written,
    options: scanning.isAwaited || scanning.isUncompressed ? UNCOMPRESSED_OPTIONS : undefined,
  });
  const arena = new Arena();
  const work = { ...scanning, arena, mayStopEarly: scan.enough !== undefined };
  const session = await engine.openSerialSession(signal);
  const pages =
    source.readStored?.(scan, split, { ...work, session, takes: takenBy(scan) }) ?? source.read(scan, split, work);
  try {
    const count = await source.count(scan, split, work);
    if (count !== undefined) {
      scanning.onUsage({ rowsKept: 1 });
      yield await writePart(session, `SELECT CAST(${count} AS BIGINT)`, newPart(scan));
      return [];
    }
    let computings = computingsOf(scan);
    await session.fixClock(computings.map(({ sql }) => sql).join(' '), scanning.startedAt);
    const sides: Input[] = [];
    for (const side of scanning.sides ?? []) sides.push(await inputOver(side, session, folder));
    const evaluating = { engine, session, scan, sides, newPart };
    const smalls = new Map(computings.map((each) => [each, new SmallParts(session, () => newPart(each))]));
    const labelled = (parts: readonly WrittenPart[], { output }: Computing): Scanned[] =>
      parts.map((part) => ({ ...part, relation: scan.also && output.name }));

    let wanted = scanning.wanted ?? Infinity;
    if (wanted <= 0) return [];
    for await (const { batch, stored, rest } of gather(pages, () => wanted, scanning)) {
      const outcomes = stored
        ? await evaluateStored(stored, computings, evaluating)
        : batch.length > 0
          ? await evaluateBatch(batch, computings, evaluating)
          : [];
      arena.release();
      for (const [at, outcome] of outcomes.entries()) {
        const computing = computings[at]!;
        if (outcome instanceof RingscanError) {
          yield { member: computing.member!, code: outcome.code, message: outcome.message };
        } else if (outcome) {
          wanted -= outcome.rows;
          scanning.onUsage({ rowsKept: outcome.rows });
          yield* labelled(scanning.isAwaited ? [outcome] : await smalls.get(computing)!.add(outcome), computing);
        }
      }
      computings = computings.filter((_, at) => !(outcomes[at] instanceof RingscanError));
      if (!rest && wanted > 0 && computings.length > 0) continue;
      for (const computing of computings) yield* labelled(await smalls.get(computing)!.flush(), computing);
      return computings.length > 0 ? (rest ?? []) : [];
    }
    return [];
  } catch (error) {
    throw error instanceof FarTime ? await withKey(error, split, scanning, session) : error;
  } finally {
    await pages.return([]).finally(() => session.close());
  }
}

function takenBy(scan: Scan): StoringWork['takes'] {
  const computings = computingsOf(scan);
  if (computings.some(({ partitionKey }) => partitionKey)) return 'partitions';
  return computings.some(({ computes }) => /^(rows|result|limit)$/.test(computes)) ? 'rows' : 'any';
}

/** Batches of pages, and the files that come between them. The last has `rest`. */
async function* gather(
  pages: AsyncGenerator<Page | StoredRows, Split[]>,
  mostRows: () => number,
  { scan, batchBytes }: Scanning,
): AsyncGenerator<{ batch: MeasuredPage[]; stored?: StoredRows; rest?: Split[] }> {
  let [batch, bytes, rows] = [[] as MeasuredPage[], 0, 0];
  for (;;) {
    const { done, value: page } = await pages.next();
    if (done) return yield { batch, rest: page };
    if ('rowCount' in page && page.rowCount > 0) {
      batch.push(scan.member === undefined ? measurePage(scan.read, page) : { ...page, precisions: [] });
      bytes += page.columns[0]!.bytes.length + BYTES_PER_PAGE;
      rows += page.rowCount;
    }
    if (batch.length > 0 && ('from' in page || bytes >= batchBytes || rows >= mostRows())) {
      yield { batch };
      [batch, bytes, rows] = [[], 0, 0];
    }
    if ('from' in page) yield { batch, stored: page };
  }
}

export function scanWith(engine: Engine, source: SplitReader): Compute['scan'] {
  return ({ plan, split, sharers, batchBytes = BATCH_BYTES, ...work }) => {
    const { consistency, startedAt, isUncompressed, maxRowsPerSecond = Infinity } = plan;
    const rowsPerSecond = maxRowsPerSecond / sharers;
    return scanSplit(split, {
      ...work,
      batchBytes,
      consistency,
      startedAt,
      isUncompressed,
      rowsPerSecond,
      engine,
      source,
    });
  };
}

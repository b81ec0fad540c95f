import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Arena } from '../cql/decode/arena.ts';
import type { Page } from '../cql/decode/cells.ts';
import type { Engine } from '../engine/engine.ts';
import { evaluate } from '../engine/evaluate.ts';
import { type MeasuredPage, measurePage } from '../engine/page-feed.ts';
import { type PartTarget, writePart } from '../engine/parts.ts';
import type { Session } from '../engine/session.ts';
import { writeCsvPart } from '../formats/csv-part.ts';
import type { Compute } from '../job/services.ts';
import type { Usage } from '../job/usage.ts';
import type { Scan } from '../plan/plan.ts';
import type { ReadWork, SplitReader } from '../sources/source.ts';
import type { Split } from '../sources/split.ts';
import type { WrittenPart } from '../values/part.ts';
import { withEdgeMarks } from './edges.ts';
import { SmallParts } from './small-parts.ts';

interface Scanning extends Omit<ReadWork, 'arena' | 'mayStopEarly'> {
  readonly source: SplitReader;
  readonly scan: Scan;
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
  readonly partsAreCsv?: boolean;
}

const BATCH_BYTES = 16 * 1024 * 1024;
/** A page that holds little still costs its buffers, so many small ones fill a batch too. */
const BYTES_PER_PAGE = 2048;

/** Runs the scan's SQL over one split, a batch of pages at a time. Yields the parts, and returns what is left unread. */
async function* scanSplit(split: Split, scanning: Scanning): AsyncGenerator<WrittenPart, Split[]> {
  const { engine, source, scan, signal } = scanning;
  const arena = new Arena();
  const work = { ...scanning, arena, mayStopEarly: scan.enough !== undefined };
  const pages = source.read(scan, split, work);
  const session = await engine.openSerialSession(signal);
  try {
    const count = await source.count(scan, split, work);
    if (count !== undefined) {
      scanning.onUsage({ rowsKept: 1 });
      yield await writePart(session, `SELECT CAST(${count} AS BIGINT)`, newPart(scanning));
      return [];
    }
    await session.fixClock(scan.sql, scanning.startedAt);
    const small =
      scanning.isAwaited || scanning.partsAreCsv ? undefined : new SmallParts(session, () => newPart(scanning));
    for (let wanted = scanning.wanted ?? Infinity; ;) {
      const { batch, rest } = await gather(pages, wanted, scanning);
      const part = batch.length > 0 ? await evaluateBatch(session, batch, scanning) : undefined;
      arena.release();
      if (part) {
        wanted -= part.rows;
        scanning.onUsage({ rowsKept: part.rows });
        yield* small ? await small.add(part) : [part];
      }
      if (!rest && wanted > 0) continue;
      if (small) yield* await small.flush();
      return rest ?? [];
    }
  } finally {
    session.close();
    await pages.return([]);
  }
}

/** `rest` is set once the pages have run out. */
async function gather(
  pages: AsyncGenerator<Page, Split[]>,
  mostRows: number,
  { scan, batchBytes }: Scanning,
): Promise<{ batch: MeasuredPage[]; rest?: Split[] }> {
  const batch: MeasuredPage[] = [];
  for (let bytes = 0, rows = 0; bytes < batchBytes && rows < mostRows;) {
    const { done, value: page } = await pages.next();
    if (done) return { batch, rest: page };
    if (page.rowCount === 0) continue;
    batch.push(measurePage(scan.read, page));
    bytes += page.columns[0]!.bytes.length + BYTES_PER_PAGE;
    rows += page.rowCount;
  }
  return { batch };
}

function newPart({ folder, scan, partsAreCsv }: Scanning): PartTarget {
  return { path: join(folder, `${randomUUID()}.${partsAreCsv ? 'csv' : 'parquet'}`), names: scan.output.written };
}

async function evaluateBatch(
  session: Session,
  batch: readonly MeasuredPage[],
  scanning: Scanning,
): Promise<WrittenPart | undefined> {
  const { engine, scan } = scanning;
  const columns = scan.partitionKey
    ? [...scan.read, { name: scan.input.columns.at(-1)!.name, type: { kind: 'boolean' } as const }]
    : scan.read;
  const pages = scan.partitionKey ? withEdgeMarks(batch, scan.partitionKey) : batch;
  const write: typeof writePart = scanning.partsAreCsv ? (...args) => writeCsvPart(...args, engine.sink) : writePart;
  const part = await engine.pages.feed(columns, pages, ({ from, types }) => {
    const checked = scan.check ? `(FROM ${from} WHERE ${scan.check})` : from;
    const input = { ...scan.input, from: checked, types, present: columns.map(({ name }) => name) };
    return evaluate(session, scan.sql, [input], newPart(scanning), write);
  });
  if (part.rows > 0) return part;
  await rm(part.path);
  return undefined;
}

export function scanWith(engine: Engine, source: SplitReader): Compute['scan'] {
  return ({ plan, split, sharers, batchBytes = BATCH_BYTES, ...work }) => {
    const { consistency, startedAt, partsAreCsv, maxRowsPerSecond = Infinity } = plan;
    const rowsPerSecond = maxRowsPerSecond / sharers;
    return scanSplit(split, {
      ...work,
      batchBytes,
      consistency,
      startedAt,
      rowsPerSecond,
      partsAreCsv,
      engine,
      source,
    });
  };
}

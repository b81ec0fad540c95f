// Writes a range's pages as columns that an entry can take, and fits columns from different scans to one another.
import { randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { holdsKind } from '../../cql/cql-type.ts';
import { Arena } from '../../cql/decode/arena.ts';
import { type Page, sliceCells } from '../../cql/decode/cells.ts';
import { type FedColumn, type MeasuredPage, measurePage } from '../../engine/page-feed.ts';
import { cutShort, fromFiles, writePart } from '../../engine/parts.ts';
import { mergeTypes } from '../../values/precision.ts';
import type { Workbench } from '../source.ts';
import { type ColumnLayout, END_BYTES, extentsOf, layoutsIn } from './columns.ts';
import { type About, type ColumnFacts, rowsOf, type StoredColumn, writeEntry } from './entry.ts';

/** DuckDB's own size, for its threads to share. */
const GROUP_ROWS = 122_880;
const GROUP_BYTES = 16 * 1024 * 1024;
/** Where a value starts in its page, and its length. */
const BYTES_PER_CELL = 8;
const MOST_DICTIONARY_VALUES = 4096;

export interface NewColumn extends FedColumn {
  readonly id: string;
}

/** One row group of one column, in a file that DuckDB wrote. */
interface Piece extends ColumnLayout {
  readonly path: string;
  readonly type: string;
}

/**
 * Where they can, row groups end with those of `like`, so that the two need no fitting. It releases `arena`, where the
 * pages lie. It gives no columns if there are no rows.
 */
export async function writeColumns(
  pages: AsyncIterable<Page>,
  columns: readonly NewColumn[],
  { like, arena }: { readonly like?: ColumnLayout; readonly arena: Arena },
  bench: Workbench,
): Promise<StoredColumn[]> {
  const all = columns.map((column) => ({ column, pieces: [] as Piece[], plainBytes: 0, hasFarTimes: false }));
  // A dictionary would store -0.0 as 0.0.
  const floats = all.filter(({ column }) => holdsKind(column.type, 'double') || holdsKind(column.type, 'float'));
  const others = all.filter((each) => !floats.includes(each));
  const ends = endsOf(like);
  let [batch, bytes, rows, written] = [[] as MeasuredPage[], 0, 0, 0];
  let before = new Arena();

  const flush = async (): Promise<void> => {
    for (const some of rows > written ? [floats, others].filter(({ length }) => length > 0) : []) {
      const own = <T>(each: readonly T[]): T[] => some.map((one) => each[all.indexOf(one)]!);
      const fed = batch.map((page) => ({ ...page, columns: own(page.columns), precisions: own(page.precisions) }));
      await bench.engine.pages.feed(own(columns), fed, async ({ from, hasFarTimes }) => {
        const pieces = await writePieces(`FROM ${from}`, own(columns), some === others, bench);
        some.forEach((each, at) => {
          each.pieces.push(pieces[at]!);
          each.hasFarTimes ||= each.column.type.kind === 'timestamp' && hasFarTimes();
        });
      });
    }
    [batch, bytes, written] = [[], 0, rows];
  };

  for await (const page of pages) {
    let hasFlushed = false;
    for (let from = 0; from < page.rowCount;) {
      const end = ends.find((each) => each > rows) ?? Infinity;
      const to = Math.min(page.rowCount, from + end - rows);
      const cells = page.columns.map((column) => sliceCells(column, from, to));
      batch.push(measurePage(columns, { rowCount: to - from, columns: cells }));
      cells.forEach(({ lengths }, at) => {
        const size = sizeOf(lengths);
        all[at]!.plainBytes += size;
        bytes += size + BYTES_PER_CELL * lengths.length;
      });
      [rows, from] = [rows + to - from, to];
      // Each of the others' row groups that is cut again costs writing it anew.
      const isFull = like ? bytes >= 4 * GROUP_BYTES : bytes >= GROUP_BYTES || rows - written >= GROUP_ROWS;
      if (rows < end && !isFull) continue;
      await flush();
      hasFlushed = true;
    }
    if (!hasFlushed) continue;
    // The rest of a page that was cut is needed until the next row group is written.
    before.release();
    before = arena.handOver();
    if (batch.length === 0) before.release();
  }
  await flush();
  for (const each of [before, arena]) each.release();

  const stored: StoredColumn[] = [];
  for (const { column, pieces, ...facts } of rows > 0 ? all : [])
    stored.push(await joined({ id: column.id, name: column.name, ...facts }, pieces, bench));
  return stored;
}

/** The same columns, all with the same row groups. */
export async function fitted(columns: readonly StoredColumn[], bench: Workbench): Promise<StoredColumn[]> {
  if (columns.some((column) => rowsOf(column) !== rowsOf(columns[0])))
    throw new Error('Two columns of one range differ in their number of rows.');
  const ends = [...new Set(columns.flatMap(endsOf))].sort((a, b) => a - b);
  const result: StoredColumn[] = [];
  for (const column of columns)
    result.push(column.groups.length === ends.length ? column : await cut(column, ends, bench));
  return result;
}

/** What reads some of a file's rows, without going through the row groups of the others. */
export function rowsBetween(path: string, from: number, to: number): string {
  return `${fromFiles([{ path }])} WHERE file_row_number >= ${from} AND file_row_number < ${to}`;
}

/** The row after each row group. */
export function endsOf(column: ColumnLayout | undefined): number[] {
  let end = 0;
  return column?.groups.map(({ rows }) => (end += rows)) ?? [];
}

export function newPath({ folder }: Workbench): string {
  return join(folder, `${randomUUID()}.parquet`);
}

async function cut(column: StoredColumn, ends: readonly number[], bench: Workbench): Promise<StoredColumn> {
  const path = newPath(bench);
  await writeEntry(path, [column], 0, {} as About);
  const pieces: Piece[] = [];
  for (const [at, end] of ends.entries())
    pieces.push(await rewritten(column, rowsBetween(path, ends[at - 1] ?? 0, end), bench));
  return joined(column, pieces, bench);
}

/** Each row group's decimals have the scale that its own values need, and a file has one for all. */
async function joined(
  facts: Omit<ColumnFacts, 'type'>,
  given: readonly Piece[],
  bench: Workbench,
): Promise<StoredColumn> {
  const [type] = mergeTypes(given.map((piece) => [piece.type])) as [string];
  const pieces: Piece[] = [];
  for (const piece of given)
    pieces.push(piece.type === type ? piece : await rewritten({ ...facts, type }, fromFiles([piece]), bench));
  return {
    ...facts,
    type,
    schema: pieces[0]!.schema,
    groups: pieces.flatMap(({ groups }) => groups),
    async *read() {
      for (const piece of pieces)
        for (const { offset, bytes } of extentsOf(piece)) yield await readAt(piece.path, offset, bytes);
    },
  };
}

async function rewritten(
  { id, type }: Pick<ColumnFacts, 'id' | 'type'>,
  from: string,
  bench: Workbench,
): Promise<Piece> {
  const sql = `SELECT CAST(${id} AS ${type}) ${from}`;
  const [piece] = await writePieces(sql, [{ id }], !/FLOAT|DOUBLE/.test(type), bench, [type]);
  return piece!;
}

async function writePieces(
  sql: string,
  columns: readonly { readonly id: string }[],
  hasDictionary: boolean,
  bench: Workbench,
  storedLike?: readonly string[],
): Promise<Piece[]> {
  const limit = hasDictionary ? MOST_DICTIONARY_VALUES : 0;
  const options = `FORMAT parquet, USE_TMP_FILE false, COMPRESSION snappy, DICTIONARY_SIZE_LIMIT ${limit}, WRITE_BLOOM_FILTER false, ROW_GROUP_SIZE ${8 * GROUP_ROWS}`;
  const target = { path: newPath(bench), names: columns.map(({ id }) => id), options, storedLike };
  const { path, types, bytes } = await writePart(bench.session, sql, target);
  const tailBytes = (await readAt(path, bytes - END_BYTES, END_BYTES)).readUInt32LE() + END_BYTES;
  const { layouts } = layoutsIn(await readAt(path, bytes - tailBytes, tailBytes));
  return layouts.map((layout, at) => ({ ...layout, path, type: types[at]! }));
}

async function readAt(path: string, offset: number, bytes: number): Promise<Buffer> {
  const file = await open(path);
  const { bytesRead, buffer } = await file
    .read(Buffer.allocUnsafe(bytes), 0, bytes, offset)
    .finally(() => file.close());
  if (bytesRead < bytes) throw cutShort();
  return buffer;
}

function sizeOf(lengths: Int32Array): number {
  let size = 0;
  for (let row = 0; row < lengths.length; row++) if (lengths[row]! > 0) size += lengths[row]!;
  return size;
}

// Writes a result as a workbook of one sheet, a piece at a time.
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { DuckDBDataChunk } from '@duckdb/node-api';
import { ZipFile } from 'yazl';
import type { Engine } from '../../../engine/engine.ts';
import { readChunks } from '../../../engine/read-parts.ts';
import { readColumn } from '../../../engine/vectors/read-columns.ts';
import { JSON_TEXT } from '../../../engine/vectors/read-values.ts';
import { Id } from '../../../engine/vectors/type-ids.ts';
import { RawVector } from '../../../engine/vectors/unload-vector.ts';
import { quoteName } from '../../../names.ts';
import type { Result } from '../../../values/part.ts';
import { counted, formatBytes } from '../../../values/quantities.ts';
import {
  columnLetters,
  MOST_CHARACTERS,
  MOST_UNPACKED_BYTES,
  requireRoomInSheet,
  tooMuchForSheet,
} from '../../sheet-limits.ts';
import { ByteWriter } from '../byte-writer.ts';
import { unquoted } from '../csv.ts';
import { type CellForm, cellFormOf, textCell } from './cells.ts';
import { MOST_CELL_BYTES, writeCommonCell } from './common-cells.ts';
import { FIXED_PARTS, SHEET_PART, SPREADSHEET_ML, STYLES, XML_HEAD } from './package.ts';

const PIECE_BYTES = 256 * 1024;
/** Packing is most of the work, and the higher levels gain little. */
const PACKING = { compressionLevel: 3, forceDosTimestamp: true };
/** Leaves room for the other parts. */
const MOST_SHEET_BYTES = MOST_UNPACKED_BYTES - 1e5;
const WIDEST_COLUMN = 60;
const COLUMN_MARGIN = 2;
const FROZEN_HEADER =
  '<sheetViews><sheetView tabSelected="1" workbookViewId="0">' +
  '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>';

/** A column of one chunk. */
interface Column extends CellForm {
  readonly name: string;
  /** Of each of its cells, up to the number of the row. */
  readonly start: Int32Array;
  readonly vector: RawVector;
  /** As JSON. */
  readonly values: () => readonly string[];
}

/** If it fails, there is no file at `path`. */
export async function writeWorkbook(engine: Engine, result: Result, path: string, signal?: AbortSignal): Promise<void> {
  const rows = result.parts.reduce((sum, part) => sum + part.rows, 0);
  requireRoomInSheet(rows, result.columns.length);
  const names = result.columns.map(({ name }) => name);
  const xml = sheetXml(names, rows, readChunks(engine, result.parts, signal));
  const sheet = Readable.from(withinSize(xml), { objectMode: false });

  const zip = new ZipFile();
  const packed = zip.outputStream as Readable;
  for (const source of [zip, sheet]) source.on('error', (error: Error) => packed.destroy(error));
  for (const [name, part] of Object.entries(FIXED_PARTS)) zip.addBuffer(Buffer.from(XML_HEAD + part), name, PACKING);
  zip.addReadStream(sheet, SHEET_PART, PACKING);
  zip.end();
  const file = createWriteStream(path);
  try {
    await pipeline(packed, file);
  } catch (error) {
    sheet.destroy();
    // The file may be still being opened.
    if (!file.closed) await new Promise<void>((resolve) => file.once('close', resolve));
    await rm(path, { force: true });
    throw error;
  }
}

async function* withinSize(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const piece of pieces) {
    if ((size += piece.length) > MOST_SHEET_BYTES) {
      const problem = `The workbook would unpack to over ${formatBytes(MOST_UNPACKED_BYTES)}, which is the limit`;
      throw tooMuchForSheet(problem, 'Select fewer rows or columns');
    }
    yield piece;
  }
}

async function* sheetXml(
  names: readonly string[],
  rows: number,
  chunks: AsyncIterable<DuckDBDataChunk>,
): AsyncGenerator<Buffer> {
  const starts = names.map((_, at) => ByteWriter.wordsOf(`<c r="${columnLetters(at)}`));
  const out = new ByteWriter();
  let line = 1;
  for await (const chunk of chunks) {
    const columns = names.map((name, at) => columnOf(chunk, at, name, starts[at]!));
    if (line === 1) out.text(sheetStart(names, rows, columns));
    for (let row = 0, { rowCount } = chunk; row < rowCount; row++) {
      writeRow(columns, row, ++line, out);
      if (out.at >= PIECE_BYTES) yield Buffer.from(out.lend());
    }
  }
  out.text(`${line === 1 ? sheetStart(names, rows, []) : ''}</sheetData></worksheet>`);
  yield out.lend();
}

function columnOf(chunk: DuckDBDataChunk, at: number, name: string, start: Int32Array): Column {
  const vector = RawVector.of(chunk, at);
  let values: string[] | undefined;
  return {
    ...cellFormOf(vector.typeId, vector.scale),
    ...{ name, start, vector },
    values: () => (values ??= readColumn(chunk, at, JSON_TEXT)),
  };
}

function writeRow(columns: readonly Column[], row: number, line: number, out: ByteWriter): void {
  out.reserve(MOST_CELL_BYTES);
  out.ascii('<row r="');
  out.digits(line, 1);
  out.ascii('">');
  const firstCell = out.at;
  for (const { name, start, vector, values, typed } of columns) {
    if (vector.isNull(row)) continue;
    out.reserve(MOST_CELL_BYTES);
    out.words(start);
    out.digits(line, 1);
    out.ascii('"');
    if (writeCommonCell(vector, row, out)) continue;
    const text = unquoted(values()[row]!);
    if (text.length > MOST_CHARACTERS) throw tooLong(`Column ${quoteName(name)} in row ${line - 1}`, text);
    out.text(typed(text) ?? textCell(text, vector.typeId === Id.VARCHAR ? STYLES.text : STYLES.asText));
  }
  // Readers pass over a last row that has no cell.
  out.text(out.at === firstCell ? `<c r="A${line}" s="${STYLES.text}"/></row>` : '</row>');
}

/** Widths come before the rows, so they go by the `first` chunk and the types. */
function sheetStart(names: readonly string[], rows: number, first: readonly Column[]): string {
  const widths = names.map((name, at) => {
    const [leastWidth, values] = [first[at]?.leastWidth ?? 0, first[at]?.values() ?? []];
    const longest = values.reduce((most, { length }) => Math.max(most, length), Math.max(leastWidth, name.length));
    const width = Math.min(longest, WIDEST_COLUMN) + COLUMN_MARGIN;
    return `<col min="${at + 1}" max="${at + 1}" width="${width}" customWidth="1"/>`;
  });
  const header = names.map((name, at) => {
    if (name.length > MOST_CHARACTERS) throw tooLong(`The name of column ${at + 1}`, name);
    return `<c r="${columnLetters(at)}1"${textCell(name, STYLES.header)}`;
  });
  return (
    `${XML_HEAD}<worksheet xmlns="${SPREADSHEET_ML}"><dimension ref="A1:${columnLetters(names.length - 1)}${rows + 1}"/>` +
    `${FROZEN_HEADER}<cols>${widths.join('')}</cols><sheetData><row r="1">${header.join('')}</row>`
  );
}

function tooLong(place: string, { length }: string): Error {
  const problem = `${place} has ${counted(length, 'character')}, and a cell holds ${counted(MOST_CHARACTERS, 'character')}`;
  return tooMuchForSheet(problem, 'Shorten it in the query');
}

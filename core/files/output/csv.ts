import type { DuckDBDataChunk } from '@duckdb/node-api';
import { viewOf } from '../../cql/decode/cells.ts';
import { readColumn } from '../../engine/vectors/read-columns.ts';
import { JSON_TEXT } from '../../engine/vectors/read-values.ts';
import { Id } from '../../engine/vectors/type-ids.ts';
import { RawVector } from '../../engine/vectors/unload-vector.ts';
import type { SqlColumn } from '../../values/part.ts';
import { ByteWriter } from './byte-writer.ts';
import { markBackslashes, markPoint, withLookalikesQuoted } from './csv-marks.ts';
import { MOST_FIELD_BYTES, writeField, writeText } from './fields.ts';

/**
 * What a spreadsheet would take for a formula, also after spaces or in full-width form. Text that only looks guarded
 * is guarded too, so that a load can take exactly one apostrophe off.
 */
const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
/** A spreadsheet takes this for a number, and runs nothing. */
const SIGNED_NUMBER = /^[+-]\d+(\.\d+)?$/;

function needsGuard(text: string): boolean {
  return FORMULA.test(text) && !SIGNED_NUMBER.test(text);
}

/** Takes off the apostrophe that `safe-csv` puts before a formula. */
export function unguarded(text: string): string {
  return text[0] === "'" && FORMULA.test(text) ? text.slice(1) : text;
}

const COMMA = 44;
export const TAB = 9;
const LINE_FEED = 10;
const FRACTIONS = [Id.DECIMAL, Id.FLOAT, Id.DOUBLE];

/**
 * RFC 4180, with line feeds. A null is an empty field and empty text is `""`; a nested value is JSON. If `safe`, text
 * that could be a formula gets an apostrophe before it.
 */
export async function* csv(
  columns: readonly SqlColumn[],
  lines: AsyncIterable<Buffer>,
  safe = false,
  delimiter = COMMA,
): AsyncGenerator<Buffer> {
  const out = new ByteWriter();
  for (const { name } of columns) {
    writeString(name, safe && needsGuard(name), out);
    out.byte(delimiter);
  }
  out.view.setUint8(out.at - 1, LINE_FEED);
  yield Buffer.from(out.lend());
  const canRepeatHeader = columns.every(({ type }) => type === 'VARCHAR');
  const names = columns.map(({ name }) => name);
  yield* canRepeatHeader ? withLookalikesQuoted(names, delimiter, lines) : lines;
}

export async function* csvLines(
  chunks: AsyncIterable<DuckDBDataChunk>,
  safe = false,
  delimiter = COMMA,
): AsyncGenerator<Buffer> {
  const [out, point] = [new ByteWriter(), { isOpen: delimiter === TAB }];
  for await (const chunk of chunks) {
    writeLines(chunk, safe, out, delimiter, point);
    yield Buffer.from(out.lend());
  }
}

/** `point` is open until a number has shown the decimal mark. */
function writeLines(
  chunk: DuckDBDataChunk,
  safe: boolean,
  out: ByteWriter,
  delimiter: number,
  point: { isOpen: boolean },
): void {
  const { columnCount } = chunk;
  const start = out.at;
  const vectors = Array.from({ length: columnCount }, (_, column) => RawVector.of(chunk, column));
  const others: string[][] = [];
  for (let row = 0, { rowCount } = chunk; row < rowCount; row++) {
    for (let column = 0; column < columnCount; column++) {
      const vector = vectors[column]!;
      const guards = safe && vector.typeId === Id.VARCHAR;
      out.reserve(MOST_FIELD_BYTES);
      const fieldAt = out.at;
      if (!vector.isNull(row) && (guards || !writeField(vector, row, out))) {
        writeString(unquoted((others[column] ??= readColumn(chunk, column, JSON_TEXT))[row]!), guards, out);
      }
      if (point.isOpen && FRACTIONS.includes(vector.typeId)) point.isOpen = !markPoint(out, fieldAt);
      out.byte(delimiter);
    }
    out.view.setUint8(out.at - 1, LINE_FEED);
  }
  markBackslashes(out, start, delimiter);
}

export function unquoted(json: string): string {
  if (json[0] !== '"') return json;
  return json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
}

function writeString(text: string, guards: boolean, out: ByteWriter): void {
  if (/^[\w.+-]+$/.test(text) && !guards) {
    out.reserve(text.length + MOST_FIELD_BYTES);
    return out.ascii(text);
  }
  const bytes = Buffer.from(guards && needsGuard(text) ? `'${text}` : text);
  writeText(viewOf(bytes), 0, bytes.length, out);
}

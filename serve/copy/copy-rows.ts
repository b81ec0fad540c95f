// COPY's messages, one for each row. They are made of the messages that a query's rows would have been sent as.
import { ByteWriter } from '../../core/files/output/byte-writer.ts';
import { SqlError, STATES } from '../sql-error.ts';
import type { Batch } from '../types/cells.ts';
import { rowWriter } from '../types/data-rows.ts';
import { copyData, type Field, int16 } from '../wire/backend.ts';
import type { CopyOptions } from './options.ts';

export interface CopyWriter {
  start(): Buffer[];
  rows(batch: Batch): Buffer[];
  end(): Buffer[];
}

const COPY_DATA = 0x64;
const BACKSLASH = 0x5c;
const NEWLINE = 0x0a;
const RETURN = 0x0d;
/** With no flags, and no extension. */
const SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
/** In CSV, a line that is only this would end the data. */
const END_MARK = Buffer.from('\\.');

export function copyWriter(fields: readonly Field[], options: CopyOptions): CopyWriter {
  if (options.format === 'binary') return binaryWriter(fields);
  const { header, forceQuote } = options;
  const names = fields.map(({ name }) => name);
  const unknown = forceQuote === '*' ? undefined : forceQuote.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new SqlError(STATES.unknownColumn, `column "${unknown}" does not exist`);
  const forced = names.map(
    (name, at) => forceQuote === '*' || (forceQuote.includes(name) && names.indexOf(name) === at),
  );
  const [written, lines] = [rowWriter(fields, []), lineWriter(options, fields.length)];
  return {
    start: () => (header ? [lines(written([names]), [])] : []),
    rows: (batch) => [lines(written(batch), forced)],
    end: () => [],
  };
}

/** Clients expect the signature in one message with what follows it. */
function binaryWriter(fields: readonly Field[]): CopyWriter {
  const written = rowWriter(
    fields,
    fields.map(() => 'binary'),
  );
  let before = [SIGNATURE];
  return {
    start: () => [],
    rows(batch) {
      const bytes = written(batch);
      for (let at = 0; at < bytes.length; at += 1 + bytes.readInt32BE(at + 1)) bytes[at] = COPY_DATA;
      if (before.length === 0 || bytes.length === 0) return [bytes];
      const end = 1 + bytes.readInt32BE(1);
      before = [];
      return [copyData(SIGNATURE, bytes.subarray(5, end)), bytes.subarray(end)];
    },
    end: () => [copyData(...before, int16(-1))],
  };
}

function lineWriter(options: CopyOptions, columns: number): (rows: Buffer, forced: readonly boolean[]) => Buffer {
  const [nothing, delimiter] = [Buffer.from(options.null), options.delimiter.charCodeAt(0)];
  const writeCell = options.format === 'csv' ? csvCellWriter(options, columns) : textCellWriter(delimiter);
  return (rows, forced) => {
    const out = new ByteWriter(rows.length + 16);
    for (let at = 0; at < rows.length;) {
      const start = out.at;
      out.reserve(6);
      out.byte(COPY_DATA);
      out.at += 4;
      at += 7;
      for (let column = 0; column < columns; column++) {
        const length = rows.readInt32BE(at);
        at += 4;
        out.reserve(2 * length + nothing.length + 8);
        if (column > 0) out.byte(delimiter);
        if (length < 0) out.bytes(nothing);
        else writeCell(rows, at, (at += length), out, forced[column] === true);
      }
      out.byte(NEWLINE);
      out.view.setInt32(start + 1, out.at - start - 1);
    }
    return out.lend();
  };
}

type CellWriter = (bytes: Buffer, start: number, end: number, out: ByteWriter, isForced: boolean) => void;

function textCellWriter(delimiter: number): CellWriter {
  const escapes = new Uint8Array(256);
  [escapes[delimiter], escapes[BACKSLASH]] = [delimiter, BACKSLASH];
  escapes.set(Buffer.from('btnvfr'), 8);
  return (bytes, start, end, out) => {
    for (let at = start; at < end; at++) {
      const escape = escapes[bytes[at]!]!;
      if (escape !== 0) out.byte(BACKSLASH);
      out.byte(escape || bytes[at]!);
    }
  };
}

function csvCellWriter(options: CopyOptions, columns: number): CellWriter {
  const [delimiter, quote, escape] = Buffer.from(options.delimiter + options.quote + options.escape);
  const special = new Uint8Array(256);
  for (const byte of [delimiter!, quote!, NEWLINE, RETURN]) special[byte] = 1;
  const marks = [Buffer.from(options.null), ...(columns === 1 ? [END_MARK] : [])];
  return (bytes, start, end, out, isForced) => {
    let isQuoted = isForced;
    for (const mark of marks) isQuoted ||= mark.length === end - start && mark.compare(bytes, start, end) === 0;
    for (let at = start; at < end && !isQuoted; at++) isQuoted = special[bytes[at]!] === 1;
    if (isQuoted) out.byte(quote!);
    for (let at = start; at < end; at++) {
      if (isQuoted && (bytes[at] === quote || bytes[at] === escape)) out.byte(escape!);
      out.byte(bytes[at]!);
    }
    if (isQuoted) out.byte(quote!);
  };
}

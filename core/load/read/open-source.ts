import type { Readable } from 'node:stream';
import type { Table } from '../../cassandra/table.ts';
import type { ReadOptions } from '../options.ts';
import { firstBytes, openBytes } from './bytes.ts';
import { findLayout, firstLineOf } from './csv-layout.ts';
import { csvSource } from './csv.ts';
import { openText } from './encoding.ts';
import { jsonLinesSource, jsonSource } from './json.ts';
import { parquetSource } from './parquet.ts';
import { type Source, type Text, unreadable } from './source.ts';

export interface Opening {
  /** A scratch folder, which must outlast the source. */
  readonly folder: string;
  readonly signal: AbortSignal;
  /** Told of what was assumed. */
  readonly note: (text: string) => void;
}

const HEAD_CHARACTERS = 65_536;
const ZIP_OR_OLD_EXCEL = /^(504b0304|d0cf11e0)/;

/** Goes by a file's content and never its name, so that standard input is read as a file is. */
export async function openSource(
  input: string | Readable,
  table: Table,
  options: ReadOptions,
  { folder, signal, note }: Opening,
): Promise<Source> {
  const bytes = await openBytes(input, folder, signal);
  const start = await firstBytes(bytes);
  if (options.format ? options.format === 'parquet' : start.toString('latin1', 0, 4) === 'PAR1')
    return parquetSource(bytes, folder, signal);
  if (ZIP_OR_OLD_EXCEL.test(start.toString('hex', 0, 4)))
    throw unreadable('The file is a workbook or a zip archive. Save or unpack it as CSV.');

  const text = await openText(bytes, options.encoding, note);
  const head = await headOf(text);
  if (head.trim() === '') return jsonLinesSource(text);
  const format = options.format ?? (/^\s*(\[\s*[{\]]|\{\s*["}])/.test(head) ? 'json' : 'csv');
  if (format === 'jsonl' || (format === 'json' && /^\s*\{.*\}[ \t]*[\r\n]+(\{|\s*$)/.test(head)))
    return jsonLinesSource(text);
  if (format === 'json') return jsonSource(text, /^\s*\[/.test(head));

  const layout = findLayout(head, table, options);
  if (layout.title.trim() !== '') note(`The header is on line ${firstLineOf(layout)}. What is above it is left out.`);
  if (options.null === undefined && /^"\w+"[^]*[,;\t|]""[,;\t|\r\n]/.test(head.slice(layout.title.length)))
    note(
      `The file quotes more than it must, so "" may stand for no value. It is read as empty text, unless --null '' is given.`,
    );
  return csvSource(text, layout);
}

async function headOf(text: Text): Promise<string> {
  let head = '';
  for await (const piece of text()) if ((head += piece).length >= HEAD_CHARACTERS) break;
  return head;
}

import type { Readable } from 'node:stream';
import { firstBytes, isZip, openBytes } from './bytes.ts';
import { layoutByNames } from './csv/header-names.ts';
import { type Inherited, openCsv } from './csv/open-csv.ts';
import { parseJson } from './json-values.ts';
import { JSON_COMMENT, jsonLinesSource, jsonSource } from './json.ts';
import type { ReadOptions } from './options.ts';
import { parquetSource } from './parquet.ts';
import { LINE_END, type RowFile, type Target, type Text, unreadable, withWholeLineEnds } from './row-file.ts';
import { openText } from './text.ts';

export interface Opening {
  /** A scratch folder, which must outlast the source. */
  readonly folder: string;
  readonly signal: AbortSignal;
  /** Told of lines that are left out. */
  readonly note: (text: string) => void;
  readonly inherited?: Inherited;
}

const HEAD_CHARACTERS = 65_536;
const LINES_FOR_JSON = 10;

const packed = (program: string): string => `is packed with ${program}. Unpack it first; only gzip needs no unpacking`;
const other = (format: string): string => `is in ${format}'s format. Convert it to CSV, JSON or Parquet`;

/** By their first bytes in hexadecimal. */
const UNREAD_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^d0cf11e0/, 'is an old workbook (.xls), or has a password. Save it as .xlsx with no password, or as CSV'],
  [/^425a683.(314159265359|177245385090)/, packed('bzip2')],
  [/^fd377a585a00/, packed('xz')],
  [/^5d0000..00/, packed('lzma')],
  [/^28b52ffd/, packed('zstd')],
  [/^04224d18/, packed('lz4')],
  [/^(ff060000734e61507059|82534e41505059)/, packed('snappy')],
  [/^377abcaf271c/, packed('7-Zip')],
  [/^526172211a07/, packed('RAR')],
  [/^1f9d/, packed('compress')],
  [/^1f8b/, 'is packed with gzip twice. Unpack it once'],
  [/^.{514}7573746172(00|202000)/, 'is a tar archive. Unpack it, and name the folder'],
  [/^4f626a01/, other('Avro')],
  [/^4f5243(0[0-8b-c]|0a0|1)/, other('ORC')],
  [/^4152524f5731/, other('Arrow')],
  [/^53514c69746520666f726d6174203300/, other('SQLite')],
];

/** Goes by a file's content and never its name, so that standard input is read as a file is. */
export async function openSource(
  input: string | Readable,
  target: Target | undefined,
  options: ReadOptions,
  { folder, signal, note, inherited = {} }: Opening,
): Promise<RowFile> {
  const bytes = await openBytes(input, folder, signal);
  const start = await firstBytes(bytes);
  const [, problem] = UNREAD_FORMATS.find(([mark]) => mark.test(start.toString('hex', 0, 300))) ?? [];
  if (problem) throw unreadable(`The file ${problem}.`);
  if (options.format && isZip(start) !== (options.format === 'xlsx'))
    throw unreadable(
      `The file is ${isZip(start) ? 'a workbook or a zip archive' : 'no workbook'}, but its format is given as ${options.format}.`,
    );
  if (isZip(start))
    return (await import('./workbook/open-workbook.ts')).openWorkbook(bytes, target, options, { folder, signal, note });
  if (options.format ? options.format === 'parquet' : start.toString('latin1', 0, 4) === 'PAR1')
    return parquetSource(bytes, target, options, folder, signal);

  const text = withLinesEmptied(await openText(bytes, options.encoding), options.skipLines);
  const head = await headOf(text, options);
  if (head.trim() === '') return jsonLinesSource(text);
  const code = withoutComments(head);
  const format = options.format ?? (/^\s*(\[\s*[{\]]|\{\s*["}])/.test(code) && !isCqlshRow(code) ? 'json' : 'csv');
  if (format === 'jsonl' || (format === 'json' && /^\s*\{.*\}[ \t]*[\r\n]+(\{|\s*$)/.test(code)))
    return jsonLinesSource(text);
  if (format === 'json') return jsonSource(text, /^\s*\[/.test(code));
  if (isJsonUnderOtherText(head, target, options)) return jsonLinesSource(text);
  return openCsv({ text, head, target, options, inherited, note });
}

/** The first lines stay as empty ones, so that the others keep their numbers. */
function withLinesEmptied(text: Text, count = 0): Text {
  if (count === 0) return text;
  return async function* () {
    let left = count;
    for await (const piece of withWholeLineEnds(text)) {
      const ends = left > 0 ? Array.from(piece.matchAll(LINE_END)).slice(0, left) : [];
      const last = ends.at(-1);
      left -= ends.length;
      yield '\n'.repeat(ends.length) + (left > 0 ? '' : piece.slice(last ? last.index + last[0].length : 0));
    }
  };
}

/** So that a file with comments is still known for JSON, and they can be named as its fault. */
function withoutComments(head: string): string {
  const lines = head.split(LINE_END);
  return lines.filter((line) => !JSON_COMMENT.test(line)).join('\n');
}

/** So that the lines above it are named as the fault, and not a missing header. */
function isJsonUnderOtherText(head: string, target: Target | undefined, options: ReadOptions): boolean {
  if (options.format ?? options.columns ?? options.dialect) return false;
  const hasObject = head.split(LINE_END, LINES_FOR_JSON).some((line) => /^\{\s*"/.test(line) && parseJson(line));
  return hasObject && !(target && layoutByNames(head, target, options));
}

/** With no header, an export starts with its first key, which can be an empty collection. */
function isCqlshRow(text: string): boolean {
  return /^(\[\]|\{\}),/.test(text);
}

async function headOf(text: Text, { skipLines = 0 }: ReadOptions): Promise<string> {
  let head = '';
  for await (const piece of text()) if ((head += piece).length >= HEAD_CHARACTERS + skipLines) break;
  return head;
}

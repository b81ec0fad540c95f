// A spreadsheet ends with its totals, and files that are joined by `cat` keep their headers. Both can pass for rows.
import { counted } from '../values/quantities.ts';
import { Digits } from './json-values.ts';
import type { ReadOptions } from './options.ts';
import { TOTAL_LABEL } from './output/csv-marks.ts';
import {
  ambiguous,
  capital,
  type FileRow,
  type Header,
  placeOf,
  type RowFile,
  type Target,
  unreadable,
} from './row-file.ts';
import { findTypedTotals, mayBeTypedTotals } from './workbook/typed-totals.ts';

const LONGEST_NAME = 256;
const LONGEST_LABEL = 24;
/** A spreadsheet adds up more digits than it shows. */
const SUM_TOLERANCE = 0.005;

/** Sets `looksLike` on the lines that may be no rows. */
export function withDoubtfulLines(source: RowFile, target: Target | undefined): RowFile {
  const { header } = source;
  if (!header || source.workbook === 'own') return source;
  const headerIn = headerFinder(header, target);
  const mayHaveTotals = source.exporter === undefined && !source.isSaved;
  let totals: Promise<Set<number>> | undefined;
  let inSheet: Promise<Set<number>> | undefined;

  async function* rows(): AsyncGenerator<FileRow[]> {
    for await (const some of source.rows()) {
      for (let at = 0; at < some.length; at++) {
        const row = some[at]!;
        const isTotals =
          (mayHaveTotals && labelOf(row, source) && (await (totals ??= findTotals(source))).has(row.line)) ||
          (source.workbook && mayBeTypedTotals(row) && (await (inSheet ??= findTypedTotals(source))).has(row.line));
        const looksLike = isTotals ? 'totals' : headerIn(row);
        if (looksLike) some[at] = { ...row, looksLike };
      }
      yield some;
    }
  }
  return { ...source, rows };
}

/** Whether it is no header, and so may be a row however little it fits. */
export function isRemark({ looksLike }: FileRow): boolean {
  return looksLike === 'totals' || looksLike === 'a note';
}

/** Decides on a line that `looksLike` something else, or stops. `fits` is whether it would be a good row. */
export function isRow(row: FileRow, fits: boolean, { doubtfulLines }: ReadOptions): boolean {
  const { looksLike } = row;
  const place = capital(placeOf(row, 'line'));
  if (looksLike === 'another header' && !fits)
    throw unreadable(`${place} is a header with other fields. If files were joined, name them one by one.`);
  if (isRemark(row) ? doubtfulLines === 'skip' : !fits) return false;
  if (doubtfulLines !== undefined || !fits) return doubtfulLines !== 'skip';
  if (looksLike === 'the header') return false;
  const joined = looksLike === 'another header' ? ' If files were joined, name them one by one.' : '';
  throw ambiguous(
    `${place} could be a row, or ${describeDoubt(row)}.${joined} ` +
      'Give --doubtful-lines keep if it is a row, or --doubtful-lines skip to leave it out.',
  );
}

export function describeDoubt({ looksLike }: FileRow): string {
  return looksLike === 'totals' ? 'a line of totals' : looksLike === 'a note' ? looksLike : 'a second header';
}

export function noticeOfLeftOut(count: number, { doubtfulLines }: ReadOptions): string {
  const what = doubtfulLines === 'skip' ? 'totals and later headers' : 'the header where it is repeated';
  return `Left out ${what}, on ${counted(count, 'line')}.`;
}

function headerFinder(header: Header, target: Target | undefined): (row: FileRow) => FileRow['looksLike'] {
  if (!header.isInFile) return () => undefined;
  const written = (name: unknown): string =>
    typeof name === 'string' ? name.replace(/^\ufeff(?:"(.*)"$)?/s, '$1').trim() : '';
  const bare = (name: unknown): string => written(name).toLowerCase();
  const fields = header.fields.map(bare);
  const firstNames = new Set([...fields, ...(target?.columns ?? []).map(({ name }) => bare(name))]);
  const meaning = (name: string): string => String(target?.positionOf(name) ?? name);
  const isName = (name: string): boolean =>
    name !== '' && (fields.includes(name) || (target?.positionOf(name) ?? target?.timeKindOf(name)) !== undefined);

  return (row) => {
    const [first] = row.values;
    if ((typeof first === 'string' && first.length > LONGEST_NAME) || !firstNames.has(bare(first))) return undefined;
    if (row.holdsOnly) return undefined;
    // No program quotes the first name alone, so that is how a row can say that it is one.
    const isMarked = fields.length > 1 ? /^"[^"]+".*[^"]$/s : /^"/;
    if (isMarked.test(row.text()) && (fields.length > 1 || !header.text.startsWith('"'))) return undefined;
    const names = row.values.map(bare);
    if (names.length === fields.length && names.every((name, at) => meaning(name) === meaning(fields[at]!))) {
      // One name alone is too likely to be a value.
      const isSame = names.length > 1 && row.values.every((name, at) => written(name) === written(header.fields[at]));
      return isSame ? 'the header' : 'a header';
    }
    return names.length > 1 && new Set(names).size === names.length && names.every(isName)
      ? 'another header'
      : undefined;
  };
}

/** Quotes that the rest of the file does without say that the word is a value. */
function labelOf(row: FileRow, { quotesAll }: RowFile): string | undefined {
  const first = row.values[0] || row.values.find(Boolean);
  if (typeof first !== 'string' || first.length > LONGEST_LABEL || !TOTAL_LABEL.test(first)) return undefined;
  return !quotesAll && row.text().includes(`"${first}"`) ? undefined : first;
}

/** The lines with such a label that add up those above them, or that end the file. */
async function findTotals(source: RowFile): Promise<Set<number>> {
  const found = new Set<number>();
  // For each column with either decimal mark, over all rows and over those since the last label.
  const all: number[] = [];
  let recent: number[] = [];
  let last: FileRow | undefined;
  for await (const rows of source.rows()) {
    for (const row of rows.filter(({ holdsOnly }) => !holdsOnly)) {
      const numbers = row.values.flatMap(readingsOf);
      const isNear = (sum: number | undefined, number: number): boolean =>
        Math.abs(number - sum!) < Math.abs(number) * SUM_TOLERANCE;
      last = labelOf(row, source) ? row : undefined;
      if (!last) for (const sums of [all, recent]) numbers.forEach((n, at) => (sums[at] = (sums[at] ?? 0) + (n || 0)));
      else if (numbers.some((n, at) => isNear(all[at], n) || isNear(recent[at], n))) found.add(row.line);
      if (last) recent = [];
    }
  }
  // Older versions of ringscan did not quote these words, and a key is seldom capitalised.
  const isPlainRow = source.mayBeOwn && last?.values.every(Boolean) && /^[a-z]+$/.test(labelOf(last, source)!);
  if (last && !isPlainRow) found.add(last.line);
  return found;
}

function readingsOf(value: unknown): number[] {
  if (value instanceof Digits) return [Number(value.text), Number(value.text)];
  const text = typeof value === 'string' && /^\W*\d[^a-z]*$/i.test(value) ? value : 'NaN';
  return [text.replace(/[^\d.N-]/g, ''), text.replace(/[^\d,N-]/g, '').replace(',', '.')].map(Number);
}

import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { type Command, Option } from 'commander';
import { noEffect } from '../core/api/ineffective-options.ts';
import { type ErrorCode, reworded, RingscanError, toRingscanError } from '../core/errors.ts';
import { type BinaryFormat, isBinary, TEXT_FORMATS } from '../core/files/output/formats.ts';
import { isGzipName } from '../core/files/output/gzip.ts';
import { printable } from '../core/files/output/table-text.ts';
import { checkedTarget, formatOfName, type Target, writeWhole } from '../core/files/output/whole-file.ts';
import { requireRoomInSheet } from '../core/files/sheet-limits.ts';
import type { Answer, Runner, RunOptions, Stats } from '../core/run/runner.ts';
import { describeBackup } from '../core/sources/backup-label.ts';
import { emptyFolder, namesFolder, recoverFolder, replaceableFolder } from './folder-output.ts';
import { withJobProgress } from './progress.ts';
import { wholeNumber } from './setting-list.ts';
import { table, windowTable } from './table.ts';
import { note, output } from './terminal.ts';

async function* parquet(answer: Answer): AsyncGenerator<Buffer> {
  yield* createReadStream(await answer.parquet());
}

/** It is made whole first, so that a result which no sheet holds sends nothing down a pipe. */
async function* xlsx(answer: Answer): AsyncGenerator<Buffer> {
  yield* createReadStream(await answer.workbook());
}

export const FORMATS = { table, ...TEXT_FORMATS, parquet, xlsx };

export const BINARY_NAMES: Readonly<Record<BinaryFormat, string>> = { parquet: 'Parquet', xlsx: 'a workbook' };

export type Format = keyof typeof FORMATS;

export const EXTENSIONS: Readonly<Record<Format, string>> = {
  table: '.txt',
  csv: '.csv',
  'safe-csv': '.csv',
  tsv: '.tsv',
  jsonl: '.jsonl',
  json: '.json',
  parquet: '.parquet',
  xlsx: '.xlsx',
};

const ROWS_ON_A_TERMINAL = 100;

/** After these, the rows can be written somewhere else without another scan. */
const WORTH_KEEPING: readonly ErrorCode[] = ['OUT_OF_RESOURCES', 'WRITE_FAILED', 'ACCESS_DENIED'];

export interface ResultFlags {
  readonly format?: Format;
  readonly output?: string;
  readonly partitionBy?: readonly string[];
  readonly overwrite?: boolean;
  readonly maxRows?: number;
  readonly stats?: boolean;
  /** Adds to the `output` file, where otherwise that is replaced. */
  readonly append?: (pieces: AsyncIterable<string | Buffer>) => Promise<void>;
}

export function addResultFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--format <format>', "how to write the rows (default table, or by the file's extension)").choices(
        Object.keys(FORMATS),
      ),
    )
    .option(
      '--output <file>',
      'write the rows to a file, which appears only once it is whole; .gz packs it. A folder/ or s3:// gets Parquet files',
    )
    .option('--partition-by <columns>', 'put those files in column=value folders; separate columns by commas', (text) =>
      text.split(',').map((name) => name.trim()),
    )
    .option('--overwrite', 'replace an earlier export in that folder, once the new one is whole')
    .option('--max-rows <number>', `rows of a table on a terminal (default ${ROWS_ON_A_TERMINAL})`, (text) =>
      wholeNumber(text, '--max-rows'),
    )
    .option('--stats', 'end standard error with a JSON line of statistics')
    .hook('preAction', () => prepareOverwrite(command.opts<ResultFlags>()));
}

/** It comes before the command reads any file, since `--with` may name the folder that a crash has left unfinished. */
async function prepareOverwrite({ overwrite, output = '-' }: ResultFlags): Promise<void> {
  if (!overwrite) return;
  if (output === '-')
    throw noEffect('--overwrite', 'it replaces what --output names, and that names no file or folder');
  await recoverFolder(output);
}

/** Whether the rows go to standard output as a table. */
export function isForReading({ format = 'table', output = '-', partitionBy }: ResultFlags): boolean {
  return format === 'table' && output === '-' && partitionBy === undefined;
}

/** Writes the rows, and says what was read for them. */
export async function writeResult(
  flags: ResultFlags,
  runner: Runner,
  run: (options: RunOptions) => Promise<Answer>,
): Promise<void> {
  noteReading(await writeRows(flags, runner, run), flags);
}

/** Checks the flags, then runs the job to its end before it writes a row, so that no part can be taken for the whole. */
export async function writeRows(
  flags: ResultFlags,
  runner: Runner,
  run: (options: RunOptions) => Promise<Answer>,
): Promise<Stats> {
  const { write, alsoKeptAfter = [], ...wanted } = await writerFor(flags, runner);
  const answer = await withJobProgress((onProgress) => run({ ...wanted, onProgress }));
  const isToFile = flags.output !== undefined && flags.output !== '-';
  const keptAfter: readonly ErrorCode[] = [
    ...WORTH_KEEPING,
    ...alsoKeptAfter,
    ...(isToFile ? ['CANCELLED' as const] : []),
  ];
  await writeAndDispose(answer, write, (await ranWhole(answer, runner)) ? [] : keptAfter);
  return answer.stats();
}

/** For a command that changes something before it has rows to write. */
export async function checkResultFlags(flags: ResultFlags, runner: Runner): Promise<void> {
  await writerFor(flags, runner);
}

/** For what has no rows, and is the same text in every format. */
export async function writeText(flags: ResultFlags, make: () => Promise<string>): Promise<void> {
  const file = flags.output === '-' ? undefined : flags.output;
  if (file === undefined) return output(await make());
  const format = (await namesFolder(file)) ? 'parquet' : formatOfFile(file, flags.format);
  if (isBinary(format))
    throw new RingscanError(
      'USAGE',
      `A plan is text, and cannot be written as ${BINARY_NAMES[format]}. Name a .txt file.`,
    );
  const target = await checkedTarget(file);
  await writePieces(Readable.from([await make()]), target, flags);
}

function writePieces(pieces: AsyncIterable<string | Buffer>, target: Target, flags: ResultFlags): Promise<void> {
  return flags.append ? flags.append(pieces) : writeWhole(pieces, target, isGzipName(flags.output!));
}

/** Writes a file that appears only once it is whole, and disposes of the answer. */
export function writeToFile(answer: Answer, format: Format, file: string): Promise<void> {
  return writeAndDispose(answer, async () => writeWhole(FORMATS[format](answer), await checkedTarget(file), false));
}

/** Says which backup was read, and with `--stats`, how much. */
export function noteReading(stats: Stats, flags: Pick<ResultFlags, 'stats'>): void {
  if (stats.backup) note(describeBackup(stats.backup, Date.now()));
  if (flags.stats) note(JSON.stringify(stats));
}

/** A listing, or a query that ran whole over a cache, is no job, so it has no status, and its rows cannot be kept. */
async function ranWhole(answer: Answer, runner: Runner): Promise<boolean> {
  if (answer.stats().splits > 0) return false;
  return runner.status(answer.id).then(
    () => false,
    (error: unknown) => toRingscanError(error).code === 'NOT_FOUND',
  );
}

async function writeAndDispose(answer: Answer, write: Writer['write'], keptAfter = WORTH_KEEPING): Promise<void> {
  try {
    await write(answer);
  } catch (error) {
    if (keptAfter.includes(toRingscanError(error).code)) {
      const again = `ringscan jobs results ${answer.id}`;
      throw reworded(error, (message) => `${message}\nThe rows are kept: ${again}`);
    }
    await answer.dispose();
    throw error;
  }
  await answer.dispose();
}

interface Writer extends Pick<RunOptions, 'isForText' | 'isExport'> {
  readonly write: (answer: Answer) => Promise<void>;
  /** Failures of this format alone, after which the rows can still be written in another. */
  readonly alsoKeptAfter?: readonly ErrorCode[];
}

async function writerFor(flags: ResultFlags, runner: Runner): Promise<Writer> {
  const file = flags.output === '-' ? undefined : flags.output;
  if (file !== undefined && (await namesFolder(file))) {
    if (/^s3:.*\.xlsx$/i.test(file))
      throw new RingscanError(
        'USAGE',
        'In S3, --output makes a folder of Parquet. Write the workbook to a local file.',
      );
    if ((flags.format ?? 'parquet') !== 'parquet')
      throw new RingscanError(
        'USAGE',
        `${file} is a folder, which gets Parquet. Name a file to write ${flags.format}.`,
      );
    const inFolder = await (flags.overwrite ? replaceableFolder : emptyFolder)(file);
    return { isExport: true, write: (answer) => inFolder((folder) => answer.writeTo(folder, flags.partitionBy)) };
  }
  if (flags.partitionBy)
    throw new RingscanError('USAGE', '--partition-by makes folders. Give --output a folder, such as sales/.');

  const format = formatOf(flags.format, file);
  const target = file === undefined ? undefined : await checkedTarget(file);
  return {
    isForText: !isBinary(format),
    alsoKeptAfter: format === 'xlsx' ? ['LIMIT_EXCEEDED'] : [],
    isExport: target !== undefined,
    async write(answer) {
      // From a stack, the rows would otherwise be downloaded before they are counted.
      if (format === 'xlsx') requireRoomInSheet((await countRows(answer, runner)) ?? 0, answer.columns.length);
      if (target) await writePieces(FORMATS[format](answer), target, flags);
      else if (process.stdout.isTTY) await show(answer, format, flags.maxRows ?? ROWS_ON_A_TERMINAL, runner);
      else for await (const piece of FORMATS[format](answer)) await output(piece);
    },
  };
}

async function countRows(answer: Answer, runner: Runner): Promise<number | undefined> {
  return (await ranWhole(answer, runner)) ? answer.stats().rowsKept : (await runner.status(answer.id)).rows;
}

async function show(answer: Answer, format: Format, maxRows: number, runner: Runner): Promise<void> {
  if (format === 'table') return output(await windowTable(answer, maxRows, () => countRows(answer, runner)));
  // A piece may end inside a character.
  const decoder = new StringDecoder();
  for await (const piece of FORMATS[format](answer)) await output(printable(decoder.write(piece), '\n'));
}

function formatOfFile(file: string, format: Format | undefined): Format | undefined {
  const named = formatOfName(file);
  if (named === 'xlsx' && (format ?? named) !== named)
    throw new RingscanError('USAGE', `${file} names a workbook, but --format is ${format}. Change one of them.`);
  return format ?? named;
}

function formatOf(format: Format | undefined, file: string | undefined): Format {
  const isText = file === undefined || /\.txt(\.gz(ip)?)?$/i.test(file);
  const chosen = isText ? (format ?? 'table') : formatOfFile(file, format);
  if (!chosen) throw new RingscanError('USAGE', `The name ${file} does not say which format to write. Add --format.`);
  if (isBinary(chosen) && file === undefined && process.stdout.isTTY)
    throw new RingscanError('USAGE', `${chosen === 'xlsx' ? 'A workbook' : 'Parquet'} is not text. Add --output FILE.`);
  // It refuses some names, which must be before the scan.
  if (file !== undefined) isGzipName(file, chosen === 'xlsx');
  return chosen;
}

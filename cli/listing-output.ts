// Writes one of ringscan's own lists: as a short table for a person, or whole in any format that a result can take.
import { type Command, Option } from 'commander';
import stringWidth from 'string-width';
import { printable, TableText } from '../core/files/output/table-text.ts';
import { LocalEngine } from '../core/run/local-engine.ts';
import type { Runner } from '../core/run/runner.ts';
import { FORMATS, isForReading, type ResultFlags, writeRows } from './results.ts';
import { tableOfTexts } from './table.ts';
import { output } from './terminal.ts';

export type ListingFlags = Pick<ResultFlags, 'format' | 'output'>;

export interface ListingColumn<T> {
  readonly name: string;
  /** CQL's. Default text. */
  readonly type?: string;
  readonly value: (item: T) => unknown;
  /** What a table shows in its place. With null, a table leaves the column out. */
  readonly shown?: ((item: T) => unknown) | null;
}

interface MayHaveFailed {
  readonly error?: { readonly code: string; readonly message: string };
}

export const TEXT_SHOWN = 60;

export const ERROR_COLUMN: ListingColumn<MayHaveFailed> = {
  name: 'error',
  value: errorOf,
  shown: (item) => abridged(errorOf(item), TEXT_SHOWN),
};

export function addListingFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--format <format>', 'how to write the list; all but table have every field in full').choices(
        Object.keys(FORMATS),
      ),
    )
    .option('--output <file>', 'write it to a file');
}

/** Says whether it was shown as a table, which a line of text may then follow. */
export async function writeListing<T>(
  columns: readonly ListingColumn<T>[],
  list: () => Promise<readonly T[]>,
  flags: ListingFlags,
  runner: Runner,
): Promise<boolean> {
  if (isForReading(flags)) {
    await output(
      shownListing(columns, await list(), process.stdout.isTTY ? process.stdout.columns || Infinity : Infinity),
    );
    return true;
  }
  const local = new LocalEngine({});
  try {
    await writeRows(flags, runner, async () => {
      const rows = (await list()).map((item) => columns.map(({ value }) => value(item) ?? null));
      return local.answerOf({ columns: columns.map(({ name, type = 'text' }) => ({ name, type })), rows });
    });
  } finally {
    await local.close();
  }
  return false;
}

/** A table that is too wide would lose its last columns and cut its ids, so each item then gets a few lines. */
export function shownListing<T>(columns: readonly ListingColumn<T>[], items: readonly T[], width: number): string {
  const some = columns.filter(({ shown }) => shown !== null);
  const names = some.map(({ name }) => name);
  const rows = items.map((item) => some.map(({ value, shown }) => (shown ?? value)(item) ?? null));
  const filled = rows.map((row) => row.map((value) => value ?? '-'));
  const cells = filled.map((row) => row.map((value) => JSON.stringify(value)));
  if (new TableText(names, cells).header().indexOf('\n') <= width) return tableOfTexts(names, filled);

  const linesOf = ([first, second, ...rest]: readonly unknown[]): string[] => {
    const lines = [`${first}  ${second}`];
    for (const [at, value] of rest.entries()) {
      const field = `  ${names[at + 2]}: ${value}`;
      if (value === null) continue;
      if (lines.length > 1 && stringWidth(printable(lines.at(-1) + field)) <= width) lines[lines.length - 1] += field;
      else lines.push(field);
    }
    return lines;
  };
  return rows.flatMap((row) => linesOf(row).map((line) => `${printable(line)}\n`)).join('');
}

/** On one line of at most this length. */
export function abridged(text: string | undefined, length: number): string | undefined {
  const characters = [...(text?.replace(/\s+/g, ' ').trim() ?? '')];
  return text && (characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : characters.join(''));
}

export function errorOf({ error }: MayHaveFailed): string | undefined {
  return error && `${error.code}: ${error.message}`;
}

/** Without the parts of a second. */
export function shortTime(time: string | undefined): string | undefined {
  return time?.replace(/\.\d+Z$/, 'Z');
}

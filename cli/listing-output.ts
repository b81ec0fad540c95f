// Writes one of ringscan's own lists: as a short table for a person, or whole in any format that a result can take.
import { type Command, Option } from 'commander';
import { LocalEngine } from '../core/run/local-engine.ts';
import type { Runner } from '../core/run/runner.ts';
import { checkResultFlags, FORMATS, type ResultFlags, writeRows } from './results.ts';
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
  if ((flags.format ?? 'table') === 'table' && (flags.output ?? '-') === '-') {
    const some = columns.filter(({ shown }) => shown !== null);
    const rows = (await list()).map((item) => some.map(({ value, shown }) => (shown ?? value)(item) ?? '-'));
    await output(
      tableOfTexts(
        some.map(({ name }) => name),
        rows,
      ),
    );
    return true;
  }
  await checkResultFlags(flags, runner);
  const rows = (await list()).map((item) => columns.map(({ value }) => value(item) ?? null));
  const local = new LocalEngine({});
  try {
    const table = { columns: columns.map(({ name, type = 'text' }) => ({ name, type })), rows };
    await writeRows(flags, runner, () => local.answerOf(table));
  } finally {
    await local.close();
  }
  return false;
}

/** On one line of at most this length. */
export function abridged(text: string | undefined, length: number): string | undefined {
  const characters = [...(text?.replace(/\s+/g, ' ').trim() ?? '')];
  return text && (characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : characters.join(''));
}

/** Without the parts of a second. */
export function shortTime(time: string | undefined): string | undefined {
  return time?.replace(/\.\d+Z$/, 'Z');
}

import { homedir } from 'node:os';
import type { Command } from 'commander';
import type { Connection } from '../core/api/connection.ts';
import { withoutFlags } from '../core/api/local/advice.ts';
import { mostLocalBytes, requireRoomFor } from '../core/api/statement.ts';
import { RingscanError } from '../core/errors.ts';
import type { LocalTable } from '../core/local/local-table.ts';
import { sameName } from '../core/names.ts';
import { note } from './terminal.ts';

export interface LocalFlags {
  readonly with?: readonly string[];
}

export function addLocalFlag(command: Command): Command {
  return command.option(
    '--with <name=file>',
    'make a file of CSV, JSON or Parquet a table of this name; can be repeated',
    (value: string, earlier: readonly string[] = []) => [...earlier, value],
  );
}

/** The tables that `--with` names, as a request's `sources`. Undefined if there are none. */
export async function readLocalTables(
  flags: LocalFlags,
  connection: Connection,
  signal: AbortSignal,
): Promise<Record<string, LocalTable> | undefined> {
  const files = (flags.with ?? []).map(parseFlag);
  if (files.length === 0) return undefined;
  const twice = files.find(({ name }, at) => files.findIndex((other) => sameName(other.name, name)) < at);
  if (twice) throw new RingscanError('USAGE', `--with gives the name ${twice.name} twice.`);

  const { readFile } = await import('../core/api/local/read-file.ts');
  const reading = { mostBytes: mostLocalBytes(connection), signal, note, advise: withoutFlags };
  const tables = new Map<string, LocalTable>();
  for (const { name, path } of files) tables.set(name, await readFile(path, {}, reading));
  requireRoomFor([...tables.values()], reading.mostBytes);
  return Object.fromEntries(tables);
}

function parseFlag(text: string): { name: string; path: string } {
  const [, name, path] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (name === undefined || path === undefined)
    throw new RingscanError(
      'USAGE',
      `--with takes NAME=FILE, as in --with vips=vips.csv, not ${JSON.stringify(text)}.`,
    );
  if (/[\s."]/.test(name) || name === '__proto__')
    throw new RingscanError(
      'USAGE',
      `--with needs a name with no dot, quote or space, unlike ${JSON.stringify(name)}.`,
    );
  if (path === '-') throw new RingscanError('USAGE', `To read ${name} from standard input, give ${name}=/dev/stdin.`);
  // A shell leaves a tilde alone in the middle of a word.
  return { name, path: path.replace(/^~(?=\/)/, () => homedir()) };
}

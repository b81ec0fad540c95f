import { homedir } from 'node:os';
import { type Command, InvalidArgumentError } from 'commander';
import type { Connection } from '../core/api/connection.ts';
import { readLocal, requireRoomFor } from '../core/api/statement.ts';
import { usage } from '../core/errors.ts';
import type { FileOptions, ReadOptions } from '../core/files/options.ts';
import { findName, requireName, sameName, unknownName } from '../core/names.ts';
import type { LocalTable } from '../core/sources/local/local-table.ts';
import { formatFlag, readFlags } from './read-flags.ts';
import { keepReadWorkbooks } from './read-workbooks.ts';
import { note } from './terminal.ts';

export interface LocalFlags extends Omit<ReadOptions, 'format'> {
  readonly with?: readonly string[];
  readonly withOption?: readonly string[];
  readonly type?: readonly string[];
}

export interface LocalFile {
  readonly name: string;
  readonly path: string;
  readonly options: FileOptions;
}

const GROUP = 'Local files (each flag holds for all of them):';

export function addLocalFlag(command: Command): Command {
  const repeated = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];
  const own = [
    [
      '--with <name=file>',
      'make a file or folder of CSV, JSON, Parquet or .xlsx a table of this name; can be repeated',
    ],
    ['--with-option <name.flag=value>', 'one of the flags below, or format, for one file: vips.date-order=dmy'],
    ['--type <column=type>', "a column's type, as in code=text, or among several files vips.code=text"],
  ].map(([flags, help]) => command.createOption(flags!, help).argParser(repeated));
  for (const option of [...own, ...readFlags()]) command.addOption(option.helpGroup(GROUP));
  return command;
}

/** The tables that `--with` names, as a request's `sources`. Undefined if there are none. */
export async function readLocalTables(
  flags: LocalFlags & { readonly output?: string },
  connection: Connection,
  signal: AbortSignal,
): Promise<Record<string, LocalTable> | undefined> {
  const files = localFilesOf(flags);
  if (files.length === 0) return undefined;
  await keepReadWorkbooks(localPathsOf(flags), flags.output);
  const { readFileTable } = await import('../core/files/table/read-table.ts');
  const { storage } = connection.platform;
  const tables = new Map<string, LocalTable>();
  for (const { name, path, options } of files) {
    const advise = (message: string): string =>
      files.length > 1
        ? message
            .replaceAll('--type ', () => `--type ${name}.`)
            .replace('with --sheet', () => `with --with-option ${name}.sheet=NAME`)
        : message;
    const reading = { storage, name, note, advise };
    tables.set(
      name,
      await readLocal(connection, signal, (where) => readFileTable(path, options, { ...where, ...reading })),
    );
  }
  requireRoomFor([...tables.values()]);
  return Object.fromEntries(tables);
}

export function localPathsOf(flags: LocalFlags): string[] {
  return localFilesOf(flags).map(({ path }) => path);
}

export function localFilesOf(flags: LocalFlags): LocalFile[] {
  const files = (flags.with ?? []).map(parseFile);
  const names = files.map(({ name }) => name);
  const twice = names.find((name, at) => names.findIndex((other) => sameName(other, name)) < at);
  if (twice) throw usage(`--with gives the name ${twice} twice.`);
  const keys = readFlags().map((option) => option.attributeName() as keyof LocalFlags);
  const idle = [...keys, 'withOption' as const, 'type' as const].find((key) => flags[key] !== undefined);
  if (idle && files.length === 0) {
    const flag = flags[idle] === false ? `no-${idle}` : idle.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`);
    throw usage(`--${flag} says how to read a file, and no --with names one.`);
  }
  const shared = Object.fromEntries(keys.map((key) => [key, flags[key]]));
  const own = (flags.withOption ?? []).map((text) => parseOption(text, names));
  const types = (flags.type ?? []).map((text) => parseType(text, names));
  const of = <T>(name: string, all: readonly (readonly [string, string, T])[]): Record<string, T> =>
    Object.fromEntries(all.filter(([file]) => file === name).map(([, key, value]) => [key, value]));
  return files.map((file) => ({ ...file, options: { ...shared, ...of(file.name, own), types: of(file.name, types) } }));
}

function parseFile(text: string): { name: string; path: string } {
  const [, name, path] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (name === undefined || path === undefined)
    throw usage(`--with takes NAME=FILE, as in --with vips=vips.csv, not ${JSON.stringify(text)}.`);
  if (/[\s."]/.test(name) || name === '__proto__')
    throw usage(`--with needs a name with no dot, quote or space, unlike ${JSON.stringify(name)}.`);
  if (path === '-') throw usage(`To read ${name} from standard input, give ${name}=/dev/stdin.`);
  // A shell leaves a tilde alone in the middle of a word.
  return { name, path: path.replace(/^~(?=\/)/, () => homedir()) };
}

/** Gives the file, the option and its value. */
function parseOption(text: string, names: readonly string[]): [string, string, unknown] {
  const [, wanted, flag, value] = /^([^.=]+)\.([\w-]+)(?:=(.*))?$/s.exec(text) ?? [];
  if (wanted === undefined || flag === undefined)
    throw usage(`--with-option takes NAME.FLAG=VALUE, as in vips.date-order=dmy, not ${JSON.stringify(text)}.`);
  const name = requireName('file', wanted, names, 'among those of --with');
  const options = [formatFlag(), ...readFlags()];
  const option = options.find((each) => each.name() === flag);
  if (!option)
    throw unknownName(
      'flag',
      flag,
      options.map((each) => each.name()),
      'for --with-option',
    );
  if (option.required !== (value !== undefined))
    throw usage(`--with-option ${wanted}.${flag} takes ${option.required ? 'a value, after =' : 'no value'}.`);
  try {
    return [
      name,
      option.attributeName(),
      value === undefined ? !option.negate : (option.parseArg?.(value, value) ?? value),
    ];
  } catch (error) {
    throw error instanceof InvalidArgumentError ? usage(`--with-option ${text}: ${error.message}`) : error;
  }
}

/** Gives the file, the column and its type. */
function parseType(text: string, names: readonly string[]): [string, string, string] {
  const [, column, type] = /^(.+)=([^=]+)$/s.exec(text) ?? [];
  if (column === undefined || type === undefined)
    throw usage(`--type takes COLUMN=TYPE, as in --type code=text, not ${JSON.stringify(text)}.`);
  const dot = column.indexOf('.');
  const name = dot > 0 ? findName(column.slice(0, dot), names) : undefined;
  if (name !== undefined) return [name, column.slice(dot + 1), type];
  if (names.length > 1) throw usage(`Among several files, --type takes the file's name too: ${names[0]}.${text}.`);
  return [names[0]!, column, type];
}

import { CONSISTENCY_LEVELS, consistencySchema } from '../../core/cql/consistency.ts';
import { reworded, RingscanError } from '../../core/errors.ts';
import { isBinary, TEXT_FORMATS } from '../../core/files/output/formats.ts';
import { unknownName } from '../../core/names.ts';
import { inspectionOf } from '../inspect/inspection.ts';
import { BINARY_NAMES, type Format } from '../results.ts';
import { tableOfTexts } from '../table.ts';
import { note, output } from '../terminal.ts';
import { OutputFile } from './output-file.ts';
import type { ShellSession } from './session.ts';

const MODES = ['table', ...Object.keys(TEXT_FORMATS)] as readonly Format[];

/** What DuckDB's and SQLite's shells call them. */
const OTHER_NAMES = new Map<string, Format>([
  ['box', 'table'],
  ['duckbox', 'table'],
  ['column', 'table'],
  ['tabs', 'tsv'],
  ['jsonlines', 'jsonl'],
  ['ndjson', 'jsonl'],
]);

interface ShellCommand {
  readonly usage: string;
  readonly help: string;
  /** Its groups are the arguments. It also takes what cqlsh and Spark call the same thing. */
  readonly pattern: RegExp;
  run(session: ShellSession, args: readonly (string | undefined)[], signal: AbortSignal): unknown;
}

/** For the help alone: `ringscan query` takes these too, and `inspectionOf` recognises them. */
const INSPECTIONS: readonly Pick<ShellCommand, 'usage' | 'help'>[] = [
  { usage: 'EXPLAIN [ANALYZE] query;', help: "show a query's plan, and what happens when it runs" },
  { usage: 'DESCRIBE table|query;', help: 'show its columns and their types' },
  { usage: 'SUMMARIZE table|query;', help: "show each column's range, average, quartiles and nulls" },
];

const COMMANDS: readonly ShellCommand[] = [
  {
    usage: 'CONSISTENCY [level]',
    help: 'show or set the consistency level of reads',
    pattern: /^consistency(?:\s+(\w+))?$/i,
    run(session, [given]) {
      if (given === undefined) return output(`Current consistency level is ${session.consistency ?? 'LOCAL_ONE'}.\n`);
      const { data: level } = consistencySchema.safeParse(given);
      if (!level)
        throw new RingscanError('USAGE', `A scan cannot read at ${given}. Use ${CONSISTENCY_LEVELS.join(', ')}.`);
      session.consistency = level;
      note(`Consistency level set to ${level}.`);
    },
  },
  {
    usage: 'PERSIST name AS query;',
    help: 'run a query once, and keep its rows as a view',
    pattern: /^(?:persist|cache\s+table)\s+(\w+)\s+as\b(.+)/is,
    run: (session, [name, sql], signal) => session.persist(name!, sql!.trim(), signal),
  },
  {
    usage: '.views',
    help: 'list those views',
    pattern: /^\.views$/i,
    run: (session) => {
      const rows = session.viewNames.map((name) => [name]);
      return output(tableOfTexts(['view'], rows));
    },
  },
  {
    usage: '.drop name',
    help: 'free one',
    pattern: /^(?:\.drop|drop\s+view|uncache\s+table)\s+(\w+)$/i,
    run: (session, [name]) => session.drop(name!),
  },
  {
    usage: '.keyspaces',
    help: 'list keyspaces',
    pattern: /^\.keyspaces$/i,
    run: (session, _, signal) => session.showSchema({ kind: 'keyspaces' }, signal),
  },
  {
    usage: '.use keyspace',
    help: 'set the keyspace of tables named without one',
    pattern: /^\.?use\s+"?(\w+)"?$/i,
    async run(session, [name]) {
      session.keyspace = session.catalog.isOnStack ? name : await session.catalog.keyspaceNamed(name!);
    },
  },
  {
    usage: '.tables [keyspace]',
    help: 'list tables',
    pattern: /^\.tables(?:\s+"?(\w+)"?)?$/i,
    run: (session, [keyspace], signal) => session.showSchema({ kind: 'tables', keyspace }, signal),
  },
  {
    usage: '.describe table',
    help: "show a table's columns, key, indexes and estimated size",
    pattern: /^\.desc(?:ribe)?\s+(?:table\s+)?([\w."]+)$/i,
    run: (session, [name], signal) => session.showSchema({ kind: 'table', name: name! }, signal),
  },
  {
    usage: '.mode [name]',
    help: `write rows as ${MODES.join(', ')}`,
    pattern: /^\.(?:mode|format)(?:\s+(.+))?$/i,
    run(session, [mode]) {
      if (mode !== undefined) return (session.resultFlags = { ...session.resultFlags, format: formatOfMode(mode) });
      const { format } = session.resultFlags;
      return output(`Current output mode is ${session.outputFile?.formatIn(format) ?? format ?? 'table'}.\n`);
    },
  },
  {
    usage: '.output [file]',
    help: 'write results to a file, or with none, to the screen again',
    pattern: /^\.output(?:\s+(.+))?$/i,
    async run(session, [file = '-']) {
      session.outputFile =
        file === '-' || file === 'stdout' ? undefined : await OutputFile.open(file, session.localPaths);
    },
  },
  {
    usage: '.rows number',
    help: 'show at most this many rows in a table',
    pattern: /^\.rows\s+([1-9]\d*)$/i,
    run: (session, [count]) => (session.resultFlags = { ...session.resultFlags, maxRows: Number(count) }),
  },
  {
    usage: '.timer on|off',
    help: 'say how long each query took',
    pattern: /^\.timer\s+(on|off)$/i,
    run: (session, [state]) => (session.isTimed = state!.toLowerCase() === 'on'),
  },
  {
    usage: '.help',
    help: 'show this',
    pattern: /^\.?help$/i,
    run: () => output(`End a query with ";". Tab completes names, and Ctrl-C cancels.\n\n${helpLines()}`),
  },
  {
    usage: '.quit',
    help: 'leave, as Ctrl-D does',
    pattern: /^\.?(?:quit|exit)$/i,
    run: (session) => (session.hasQuit = true),
  },
];

const nameOf = ({ usage }: ShellCommand): string => usage.split(' ')[0]!;

export const COMMAND_NAMES = [...COMMANDS.map(nameOf).filter((name) => name.startsWith('.')), '.format'];

/** Whatever is no command of the shell is a query. */
export async function runStatement(statement: string, session: ShellSession, signal: AbortSignal): Promise<unknown> {
  for (const command of COMMANDS) {
    const match = command.pattern.exec(statement);
    if (match) return command.run(session, match.slice(1), signal);
  }
  const inspection = inspectionOf(statement);
  if (inspection) return session.inspect(inspection, signal);
  const word = statement.split(/\s/)[0]!;
  const meant = COMMANDS.find((command) => nameOf(command).toLowerCase() === word.toLowerCase());
  if (meant) throw new RingscanError('USAGE', `Write "${meant.usage}" to ${meant.help}.`);
  if (word.startsWith('.'))
    throw reworded(unknownName('command', word, COMMAND_NAMES), (message) => `${message} Type .help for a list.`);
  return session.query(statement, signal);
}

function helpLines(): string {
  const all = [...INSPECTIONS, ...COMMANDS];
  const width = Math.max(...all.map(({ usage }) => usage.length));
  return all.map(({ usage, help }) => `${usage.padEnd(width)}  ${help}\n`).join('');
}

function formatOfMode(given: string): Format {
  const mode = given.toLowerCase();
  const format = MODES.find((name) => name === mode) ?? OTHER_NAMES.get(mode);
  if (format) return format;
  const advice = isBinary(mode) ? `For ${BINARY_NAMES[mode]}, write .output FILE.${mode}.` : `Use ${MODES.join(', ')}.`;
  throw new RingscanError('USAGE', `There is no mode ${JSON.stringify(given)}. ${advice}`);
}

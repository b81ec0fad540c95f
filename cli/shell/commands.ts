import { RingscanError } from '../../core/errors.ts';
import { TEXT_FORMATS } from '../../core/formats/formats.ts';
import { unknownName } from '../../core/names.ts';
import type { Format } from '../results.ts';
import { tableOfTexts } from '../table.ts';
import { output } from '../terminal.ts';
import type { Workbench } from './workbench.ts';

interface ShellCommand {
  readonly usage: string;
  readonly help: string;
  /** Its groups are the arguments. It also takes what cqlsh and Spark call the same thing. */
  readonly pattern: RegExp;
  run(bench: Workbench, args: readonly (string | undefined)[], signal: AbortSignal): unknown;
}

const FORMATS = ['table', ...Object.keys(TEXT_FORMATS)].join('|');

const COMMANDS: readonly ShellCommand[] = [
  {
    usage: 'EXPLAIN [ANALYZE] query;',
    help: "show a query's plan, and what happens when it runs",
    pattern: /^explain\s+(analy[sz]e\s+)?(.+)/is,
    run: (bench, [analyze, sql], signal) => bench.explain(sql!, analyze !== undefined, signal),
  },
  {
    usage: 'PERSIST name AS query;',
    help: 'run a query once, and keep its rows as a view',
    pattern: /^(?:persist|cache\s+table)\s+(\w+)\s+as\b(.+)/is,
    run: (bench, [name, sql], signal) => bench.persist(name!, sql!.trim(), signal),
  },
  {
    usage: '.views',
    help: 'list those views',
    pattern: /^\.views$/i,
    run: (bench) => list('view', bench.viewNames),
  },
  {
    usage: '.drop name',
    help: 'free one',
    pattern: /^(?:\.drop|drop\s+view|uncache\s+table)\s+(\w+)$/i,
    run: (bench, [name]) => bench.drop(name!),
  },
  {
    usage: '.keyspaces',
    help: 'list keyspaces',
    pattern: /^(?:\.|(?:show|desc|describe)\s+)keyspaces$/i,
    run: async (bench) => list('keyspace', await bench.catalog.keyspaces()),
  },
  {
    usage: '.use keyspace',
    help: 'set the keyspace of tables named without one',
    pattern: /^\.?use\s+"?(\w+)"?$/i,
    async run(bench, [name]) {
      bench.keyspace = bench.catalog.isOnStack ? name : await bench.catalog.keyspaceNamed(name!);
    },
  },
  {
    usage: '.tables [keyspace]',
    help: 'list tables',
    pattern: /^(?:\.|(?:show|desc|describe)\s+)tables(?:\s+"?(\w+)"?)?$/i,
    async run({ catalog, keyspace: current }, [given = current]) {
      const only = given && (await catalog.keyspaceNamed(given));
      const isListed = (keyspace: string): boolean => (only ? keyspace === only : !/^system(_|$)/.test(keyspace));
      const tables = (await catalog.tables()).filter(({ keyspace }) => isListed(keyspace));
      const names = tables.map(({ keyspace, name }) => `${keyspace}.${name}`);
      await list('table', names);
    },
  },
  {
    usage: '.describe table',
    help: "show a table's columns, key, indexes and estimated size",
    pattern: /^\.?desc(?:ribe)?\s+(?:table\s+)?([\w."]+)$/i,
    run: async (bench, [name]) => output(await bench.catalog.describe(name!, bench.keyspace)),
  },
  {
    usage: '.format name',
    help: `write rows as ${FORMATS.replaceAll('|', ', ')}`,
    pattern: new RegExp(`^\\.format\\s+(${FORMATS})$`),
    run: (bench, [format]) => (bench.resultFlags = { ...bench.resultFlags, format: format as Format }),
  },
  {
    usage: '.rows number',
    help: 'show at most this many rows in a table',
    pattern: /^\.rows\s+([1-9]\d*)$/i,
    run: (bench, [count]) => (bench.resultFlags = { ...bench.resultFlags, maxRows: Number(count) }),
  },
  {
    usage: '.timer on|off',
    help: 'say how long each query took',
    pattern: /^\.timer\s+(on|off)$/i,
    run: (bench, [state]) => (bench.isTimed = state!.toLowerCase() === 'on'),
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
    run: (bench) => (bench.hasQuit = true),
  },
];

const nameOf = ({ usage }: ShellCommand): string => usage.split(' ')[0]!;

export const COMMAND_NAMES = COMMANDS.map(nameOf).filter((name) => name.startsWith('.'));

/** Whatever is no command of the shell is a query. */
export async function runStatement(statement: string, bench: Workbench, signal: AbortSignal): Promise<unknown> {
  for (const command of COMMANDS) {
    const match = command.pattern.exec(statement);
    if (match) return command.run(bench, match.slice(1), signal);
  }
  const word = statement.split(/\s/)[0]!;
  const meant = COMMANDS.find((command) => nameOf(command).toLowerCase() === word.toLowerCase());
  if (meant) throw new RingscanError('USAGE', `Write "${meant.usage}" to ${meant.help}.`);
  if (word.startsWith('.')) throw unknownName('command', word, COMMAND_NAMES);
  return bench.query(statement, signal);
}

function helpLines(): string {
  const width = Math.max(...COMMANDS.map(({ usage }) => usage.length));
  return COMMANDS.map(({ usage, help }) => `${usage.padEnd(width)}  ${help}\n`).join('');
}

function list(heading: string, names: readonly string[]): Promise<void> {
  const rows = names.map((name) => [name]);
  return output(tableOfTexts([heading], rows));
}

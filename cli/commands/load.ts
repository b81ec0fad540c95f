import { type Command, Option } from 'commander';
import type { Connection } from '../../core/api/connection.ts';
import { RingscanError } from '../../core/errors.ts';
import { EPOCH_UNITS, type EpochUnit, type ReadOptions } from '../../core/files/options.ts';
import { counted } from '../../core/values/quantities.ts';
import type { LoadProgress } from '../../core/write/load/check.ts';
import { type Flags, withConnection } from '../connection.ts';
import { type Progress, withProgress } from '../progress.ts';
import { formatFlag, readFlags } from '../read-flags.ts';
import { zeroOrMore } from '../setting-list.ts';
import { addConnectionFlags } from '../settings.ts';
import { note } from '../terminal.ts';

interface LoadFlags extends Flags, ReadOptions {
  readonly table: string;
  readonly rejects?: string;
  readonly ttl?: number;
  readonly ttlField?: string;
  readonly writetime?: string;
  readonly writetimeField?: string;
  readonly writetimeUnit?: EpochUnit;
  readonly ignoreUnknown?: boolean;
}

const EXAMPLE = `
Example:
  ringscan load orders.csv.gz --table shop.orders --rejects bad.csv
  ringscan load dsbulk-export/ --table shop.orders
  ringscan query "FROM shop.orders" --format jsonl | ringscan load --table archive.orders`;

/** Unless the rest are loaded, when each one left out must be accounted for. */
const BAD_ROWS_SHOWN = 20;

export function addLoad(program: Command): void {
  const command = program
    .command('load')
    .description('check CSV, TSV, JSON, JSON Lines, Parquet or .xlsx files, then write them to a table')
    .argument('[file...]', 'files, plain or gzipped, folders of them, or s3:// prefixes (default: standard input)')
    .requiredOption('--table <keyspace.table>', 'the table, whose schema decides the types')
    .option('--rejects <file>', 'load the good rows, and keep the bad ones in this new file')
    .option('--ttl <seconds>', "let the values expire (default the table's own)", zeroOrMore('--ttl'))
    .option('--ttl-field <name>', 'take the TTL of each row from this field')
    .option('--writetime <time>', 'write at this time, or count of microseconds (default the present)')
    .option('--writetime-field <name>', 'take the write time of each row from this field')
    .addOption(
      new Option('--writetime-unit <unit>', 'a number as a write time counts these (default us)').choices(EPOCH_UNITS),
    )
    .addHelpText('after', EXAMPLE)
    .action((files: string[], flags: LoadFlags) => {
      const input = (files.length > 0 ? files : ['-']).map((file) => (file === '-' ? process.stdin : file));
      if (input.some((each) => typeof each !== 'string' && each.isTTY))
        throw new RingscanError('USAGE', 'Name a file, or pipe one in.');
      if (flags.rejects === '-') throw new RingscanError('USAGE', '--rejects takes a file, and not standard output.');
      return withConnection(flags, (connection, signal) => load(connection, input, flags, signal));
    });
  const ignoreUnknown = new Option('--ignore-unknown', 'leave out fields that are no column of the table');
  for (const option of [formatFlag(), ...readFlags(), ignoreUnknown])
    command.addOption(option.helpGroup('What the file may leave unsaid:'));
  addConnectionFlags(command);
}

async function load(
  connection: Connection,
  input: (string | NodeJS.ReadStream)[],
  flags: LoadFlags,
  signal: AbortSignal,
): Promise<void> {
  const { loadFile } = await import('../../core/write/load/load.ts');
  const { table, rejects, ttl, ttlField, writetime, writetimeField } = flags;
  const write = { ttl, ttlField, writetime, writetimeField, consistency: connection.given.consistency };
  const started = performance.now();
  let badRows = 0;
  const onBadRow = (fault: string): void => {
    if (++badRows <= BAD_ROWS_SHOWN || rejects !== undefined) note(fault);
  };
  const { written, rejected } = await withProgress((report) =>
    loadFile(
      connection,
      { ...flags, input, write },
      { signal, onBadRow, onProgress: (now) => report?.(progressOf(now)) },
    ),
  );
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  const kept = rejected > 0 ? ` Kept ${counted(rejected, 'bad row')} in ${rejects}.` : '';
  note(`Wrote ${counted(written, 'row')} to ${table} in ${seconds} s.${kept}`);
}

function progressOf({ stage, rowsDone, rows }: LoadProgress): Progress {
  return { label: stage, rows: rowsDone, share: rows ? rowsDone / rows : undefined };
}

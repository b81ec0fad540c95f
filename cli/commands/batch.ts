import { type Command, Option } from 'commander';
import type { Connection } from '../../core/api/connection.ts';
import { orThrow, reworded, RingscanError } from '../../core/errors.ts';
import { grouped } from '../../core/grouped.ts';
import { sumOfCosts } from '../../core/job/cost.ts';
import { batchesOf } from '../../core/job/submit.ts';
import type { Runner, Stats } from '../../core/run/runner.ts';
import { type BatchFile, batchFiles, readQuery, removeOutput } from '../batch-files.ts';
import { type Flags, withConnection } from '../connection.ts';
import { addLocalFlag, type LocalFlags, readLocalTables, localPathsOf } from '../local-tables.ts';
import { withJobProgress } from '../progress.ts';
import { EXTENSIONS, type Format, noteReading, writeToFile } from '../results.ts';
import { addJobFlags } from '../settings.ts';
import { note, report } from '../terminal.ts';

interface BatchFlags extends Flags, LocalFlags {
  readonly outputDir: string;
  readonly format: Format;
  readonly stats?: boolean;
  readonly verbose?: boolean;
}

type Fail = (file: BatchFile, error: unknown) => void;

export function addBatch(program: Command): void {
  const command = program
    .command('batch')
    .description('run several queries over one scan of each table, and write a file for each')
    .argument('<file...>', 'SQL files, with one SELECT in each')
    .requiredOption('--output-dir <folder>', 'where the rows go: those of daily.sql to daily.csv')
    .addOption(new Option('--format <format>', 'how to write the rows').choices(Object.keys(EXTENSIONS)).default('csv'))
    .option('--stats', 'end standard error with a JSON line of statistics for the whole batch')
    .addHelpText('after', '\nExample:\n  ringscan batch reports/*.sql --output-dir out');
  addJobFlags(addLocalFlag(command)).action((paths: string[]) => {
    const flags = command.optsWithGlobals<BatchFlags>();
    const tables = localPathsOf(flags);
    return withConnection(flags, async (connection, signal) =>
      runFiles(await batchFiles(paths, tables, flags.outputDir, EXTENSIONS[flags.format]), flags, connection, signal),
    );
  });
}

async function runFiles(
  files: readonly BatchFile[],
  flags: BatchFlags,
  connection: Connection,
  signal: AbortSignal,
): Promise<void> {
  const shared = { sources: await readLocalTables(flags, connection, signal), options: connection.defaults };
  const unwritten = new Set(files);
  const readings: Stats[][] = [];
  const statuses: number[] = [];
  const fail: Fail = ({ path }, error) => {
    const named = reworded(error, (message) => `${path}: ${message}`);
    statuses.push(report(named, flags.verbose === true));
  };

  try {
    for (const batch of batchesOf(await readQueries(files, fail))) {
      const requests = batch.map(({ sql }) => ({ sql, ...shared }));
      const outcomes = await withJobProgress((onProgress) =>
        connection.runner.runAll(requests, { isExport: true, signal, onProgress }),
      );
      for (const [at, { file }] of batch.entries()) {
        try {
          await writeToFile(orThrow(outcomes[at]!), flags.format, file.output);
          unwritten.delete(file);
        } catch (error) {
          if (!signal.aborted) fail(file, error);
        }
      }
      readings.push(outcomes.flatMap((outcome) => (outcome instanceof RingscanError ? [] : outcome.stats())));
      signal.throwIfAborted();
    }
  } finally {
    // An earlier run's file would pass for this one's.
    for (const file of unwritten) await removeOutput(file).catch((error: unknown) => fail(file, error));
  }

  if (unwritten.size > 0) {
    note(`ringscan: ${unwritten.size} of ${files.length} failed: ${[...unwritten].map(({ path }) => path).join(', ')}`);
    process.exitCode = Math.min(...statuses);
  }
  const cost = flags.stats ? await costOfAll(readings.flat(), connection.runner) : undefined;
  if (readings.flat().length > 0) noteReading({ ...totalOf(readings), cost }, flags);
}

async function readQueries(files: readonly BatchFile[], fail: Fail): Promise<{ file: BatchFile; sql: string }[]> {
  const queries = [];
  for (const file of files) {
    try {
      queries.push({ file, sql: await readQuery(file) });
    } catch (error) {
      fail(file, error);
    }
  }
  return queries;
}

/** On a stack, the scans that queries shared are a job of their own. */
async function costOfAll(queries: readonly Stats[], runner: Runner): Promise<Stats['cost']> {
  const shared = new Set(queries.flatMap(({ batch }) => batch ?? []));
  const jobs = [...queries, ...(await Promise.all([...shared].map((id) => runner.status(id))))];
  const costs = jobs.flatMap(({ cost }) => cost ?? []);
  return costs.length > 0 ? sumOfCosts(costs) : undefined;
}

/** The queries of a batch each give the figures of the scans that they shared, which count once. */
function totalOf(batches: readonly (readonly Stats[])[]): Stats {
  const figures = ({ rowsRead, bytesRead, splits }: Stats): string => [rowsRead, bytesRead, splits].join();
  const scans = batches.flatMap((batch) => grouped(batch, figures).map(([first]) => first!));
  const sum = (key: Exclude<keyof Stats, 'backup' | 'comparison' | 'cost' | 'batch'>): number =>
    scans.reduce((total, each) => total + (each[key] ?? 0), 0);
  const { backup } = scans.find((each) => each.backup) ?? {};
  return {
    rowsRead: sum('rowsRead'),
    bytesRead: sum('bytesRead'),
    rowsKept: sum('rowsKept'),
    splits: sum('splits'),
    retries: sum('retries'),
    seconds: batches.reduce((total, batch) => total + Math.max(0, ...batch.map(({ seconds }) => seconds)), 0),
    ...(backup && { cachedBytes: sum('cachedBytes'), backup }),
  };
}

import type { Command } from 'commander';
import { RingscanError } from '../core/errors.ts';
import type { JobStatus } from '../core/job/status.ts';
import type { QueryRequest } from '../core/plan/request.ts';
import type { Runner } from '../core/run/runner.ts';
import { withJobProgress } from './progress.ts';
import type { ResultFlags } from './results.ts';
import { output } from './terminal.ts';

export function addExportFlag(command: Command): Command {
  return command.option('--export', "with --api: write to the stack's export location, and print where");
}

/** Prints where the rows are. */
export async function exportOnStack(
  flags: ResultFlags,
  runner: Runner,
  request: QueryRequest,
  signal: AbortSignal,
): Promise<JobStatus> {
  if (flags.output !== undefined || (flags.format ?? 'parquet') !== 'parquet')
    throw new RingscanError(
      'USAGE',
      "--export writes Parquet to the stack's own location. Leave out --output and --format.",
    );
  const exporting = { ...request, export: { partitionBy: flags.partitionBy } };
  const id = await withJobProgress((onProgress) => runner.persist(exporting, 'disk', { onProgress, signal }));
  const status = await runner.status(id);
  await output(`${status.location}\n`);
  return status;
}

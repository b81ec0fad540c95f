import * as z from 'zod';
import { ERROR_CODES } from '../errors.ts';
import { type BackupLabel, backupLabelSchema } from '../sources/backup-label.ts';
import { type ComparisonLabel, comparisonLabelSchema } from '../sources/comparison.ts';
import { costOf, costSchema, LIST_PRICES, type Prices } from './cost.ts';
import { JobFiles } from './records/job-files.ts';
import { noSuchJob } from './records/runs.ts';
import type { Store } from './records/store.ts';
import { addUsage, type Usage } from './records/usage.ts';
import { readProgress } from './scheduling/progress.ts';

export const statusSchema = z.object({
  id: z.string(),
  state: z.enum(['running', 'succeeded', 'failed', 'cancelled']),
  sql: z.string().describe('The first 1,000 characters of the query.'),
  caller: z.string().optional().describe('Whom the job belongs to.'),
  report: z.string().optional().describe('The report that it is a run of.'),
  batch: z.string().optional().describe('The job that scanned for it and for others, and has the cost of that.'),
  run: z.int().describe('1, and one more for each resume.'),
  startedAt: z.iso.datetime(),
  endedAt: z.iso.datetime().optional(),
  progress: z.object({ splitsDone: z.int(), splits: z.int() }),
  stats: z.object({
    rowsRead: z.number(),
    bytesRead: z.number(),
    cachedBytes: z
      .number()
      .optional()
      .describe('Of a backup: what its cache gave, beside the bytes read from SSTables.'),
    rowsKept: z.number(),
    splits: z.int(),
    retries: z.number(),
    seconds: z.number(),
    backup: backupLabelSchema.optional().describe('The backup that was read, if one was.'),
    comparison: comparisonLabelSchema
      .extend({ rowsCompared: z.number(), rowsChanging: z.number() })
      .optional()
      .describe('The tables that were compared, if any were.'),
  }),
  cost: costSchema.describe('An estimate of what the job cost on AWS.'),
  rows: z.number().optional().describe('The rows in the result.'),
  location: z.string().optional().describe('The folder in S3 that the result was exported to.'),
  error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }).optional(),
});

export type JobStatus = z.infer<typeof statusSchema>;

export interface Inspecting {
  readonly store: Store;
  readonly now: () => number;
  readonly prices?: Prices;
}

export async function readStatus(id: string, inspecting: Inspecting): Promise<JobStatus> {
  const status = await findStatus(id, inspecting);
  if (!status) throw noSuchJob(id);
  return status;
}

export async function findStatus(
  id: string,
  { store, now, prices = LIST_PRICES }: Inspecting,
): Promise<JobStatus | undefined> {
  const files = new JobFiles(store, id);
  const [summary, run] = await Promise.all([files.summary.read(), files.latestRun()]);
  if (!summary) return undefined;
  const { sql, startedAt, caller, report } = summary;
  const outcome = await files.outcome(run).read();
  const batch = run === 1 && summary.batch !== undefined ? new JobFiles(store, summary.batch) : undefined;
  const shared = await batch?.summary.read();
  const { splits } = shared ?? summary;
  const done =
    outcome?.state === 'succeeded'
      ? { splits, usage: outcome.usage }
      : await readProgress(shared ? batch! : files, shared ?? summary);
  const seconds = ((outcome ? Date.parse(outcome.endedAt) : now()) - Date.parse(startedAt)) / 1000;
  return {
    id,
    state: outcome?.state ?? 'running',
    sql,
    ...(caller && { caller }),
    ...(report && { report }),
    ...(shared && { batch: summary.batch }),
    run,
    startedAt,
    endedAt: outcome?.endedAt,
    progress: { splitsDone: Math.min(done.splits, splits), splits },
    stats: statsOf(done.usage, { ...summary, splits, seconds }),
    // The cost of shared scans stands with their batch.
    cost: costOf(addUsage(summary.usage, shared && outcome?.state !== 'succeeded' ? {} : done.usage), prices),
    ...(outcome?.state === 'succeeded' && {
      rows: outcome.rows,
      ...(outcome.location && { location: outcome.location }),
    }),
    ...(outcome?.state === 'failed' && { error: outcome.error }),
  };
}

export function statsOf(
  { rowsRead, bytesRead, cachedBytes, rowsKept, retries, rowsCompared, rowsChanging }: Usage,
  job: { splits: number; seconds: number; backup?: BackupLabel; comparison?: ComparisonLabel },
): JobStatus['stats'] {
  const { splits, seconds, backup, comparison } = job;
  return {
    ...{ rowsRead, bytesRead, rowsKept, splits, retries, seconds },
    ...(backup && { cachedBytes, backup }),
    ...(comparison && { comparison: { ...comparison, rowsCompared, rowsChanging } }),
  };
}

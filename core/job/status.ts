import * as z from 'zod';
import { mapConcurrently } from '../concurrently.ts';
import { ERROR_CODES } from '../errors.ts';
import { type BackupLabel, backupLabelSchema } from '../sources/backup-label.ts';
import { type ComparisonLabel, comparisonLabelSchema } from '../sources/comparison.ts';
import { idInRecentKey, JobFiles, RECENT_PREFIX, recentPrefixOf } from './records/job-files.ts';
import type { Summary } from './records/records.ts';
import { REQUESTS_AT_ONCE } from './records/results.ts';
import { noSuchJob } from './records/runs.ts';
import type { Store } from './records/store.ts';
import { addUsage, NO_USAGE, type Usage } from './records/usage.ts';
import { LANES_THAT_REPORT } from './scheduling/lanes.ts';

export const statusSchema = z.object({
  id: z.string(),
  state: z.enum(['running', 'succeeded', 'failed', 'cancelled']),
  sql: z.string().describe('The first 1,000 characters of the query.'),
  caller: z.string().optional().describe('Whom the job belongs to.'),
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
  cost: z
    .object({ dollars: z.number(), gbSeconds: z.number(), requests: z.number() })
    .describe('An estimate of what the job cost on AWS.'),
  rows: z.number().optional().describe('The rows in the result.'),
  location: z.string().optional().describe('The folder in S3 that the result was exported to.'),
  error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }).optional(),
});

export type JobStatus = z.infer<typeof statusSchema>;

/** In dollars. */
export interface Prices {
  readonly gbSecond: number;
  readonly invocation: number;
  readonly queueRequest: number;
  /** PUT and LIST. */
  readonly storeWrite: number;
  readonly storeRead: number;
}

/** List prices in us-east-1, for x86 functions. */
export const LIST_PRICES: Prices = {
  gbSecond: 0.0000166667,
  invocation: 0.2e-6,
  queueRequest: 0.4e-6,
  storeWrite: 5e-6,
  storeRead: 0.4e-6,
};

/** What a task and a part cost in requests. A simulation test holds these to what the job steps really make. */
export const REQUESTS = {
  task: { storeWrites: 3.5, storeReads: 3, queue: 3 },
  part: { storeWrites: 1, storeReads: 1 },
};

export interface Inspecting {
  readonly store: Store;
  readonly now: () => number;
  readonly prices?: Prices;
}

export async function readStatus(id: string, { store, now, prices = LIST_PRICES }: Inspecting): Promise<JobStatus> {
  const files = new JobFiles(store, id);
  const [summary, run] = await Promise.all([files.summary.read(), files.latestRun()]);
  if (!summary) throw noSuchJob(id);
  const { sql, startedAt, caller } = summary;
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

async function readProgress(files: JobFiles, summary: Summary): Promise<{ splits: number; usage: Usage }> {
  const first = { stage: 0, lanes: summary.lanes, splits: 0, usage: NO_USAGE };
  const { stage, lanes, ...before } = (summary.hasWaits && (await files.scanning.read())) || first;
  const { splits, usage } = await readTallies(files, stage, lanes);
  return { splits: Math.max(before.splits, 0) + splits, usage: addUsage(before.usage, usage) };
}

async function readTallies(files: JobFiles, stage: number, lanes: number): Promise<{ splits: number; usage: Usage }> {
  const sample = Array.from({ length: Math.min(lanes, LANES_THAT_REPORT) }, (_, lane) => lane);
  const tallies = (await mapConcurrently(sample, REQUESTS_AT_ONCE, (lane) => files.tally(lane, stage).read())).flatMap(
    (tally) => tally ?? [],
  );
  const scaled = (amount: number): number =>
    lanes === sample.length ? amount : Math.round((amount * lanes) / sample.length);
  const usage = Object.entries(tallies.map((tally) => tally.usage).reduce(addUsage, NO_USAGE));
  return {
    splits: scaled(tallies.reduce((sum, tally) => sum + tally.splits, 0)),
    usage: Object.fromEntries(usage.map(([key, amount]) => [key, scaled(amount)])) as Usage,
  };
}

export function costOf(
  {
    tasks,
    parts,
    gbSeconds,
    backupReads = 0,
    cacheWrites = 0,
  }: Pick<Usage, 'tasks' | 'parts' | 'gbSeconds'> & Partial<Usage>,
  prices: Prices,
): JobStatus['cost'] {
  const writes = tasks * REQUESTS.task.storeWrites + parts * REQUESTS.part.storeWrites + cacheWrites;
  const reads = tasks * REQUESTS.task.storeReads + parts * REQUESTS.part.storeReads + backupReads;
  const messages = tasks * REQUESTS.task.queue;
  const dollars =
    gbSeconds * prices.gbSecond +
    tasks * prices.invocation +
    messages * prices.queueRequest +
    writes * prices.storeWrite +
    reads * prices.storeRead;
  return {
    dollars: Number(dollars.toPrecision(3)),
    gbSeconds: Number(gbSeconds.toFixed(3)),
    requests: Math.round(tasks + messages + writes + reads),
  };
}

/** The most recent jobs, newest first: everyone's, or one caller's. */
export async function listJobs(most: number, inspecting: Inspecting, caller?: string): Promise<JobStatus[]> {
  const prefix = caller === undefined ? RECENT_PREFIX : recentPrefixOf(caller);
  const ids = (await inspecting.store.list(prefix, most)).map(idInRecentKey);
  const statuses = await mapConcurrently([...new Set(ids)], REQUESTS_AT_ONCE, async (id) =>
    (await new JobFiles(inspecting.store, id).summary.read()) ? readStatus(id, inspecting) : [],
  );
  return statuses.flat();
}

// Where a report keeps what. Every key under reports/ and schedules/ is built here.
import * as z from 'zod';
import { RingscanError } from '../../core/errors.ts';
import { Slot } from '../../core/job/records/job-files.ts';
import { parseRecord, serializeRecord } from '../../core/job/records/records.ts';
import type { Store } from '../../core/job/records/store.ts';
import { type ReportFormat, reportFormatSchema } from '../../core/reports/declaration.ts';
import { failureSchema, minuteInPath } from '../../core/reports/status.ts';
import type { S3Store } from '../../platform/s3-store.ts';
import { refuseIfOvertaken } from './baseline.ts';
import { runChangesSchema } from '../../core/reports/changes.ts';
import type { Run } from './messages.ts';
import { runBackupSchema } from '../../core/reports/run-backup.ts';

const named = {
  name: z.string(),
  scheduledTime: z.iso.datetime(),
  backup: runBackupSchema.optional(),
  changes: runChangesSchema.optional(),
};

const publishedRunSchema = z.object({
  ...named,
  job: z.string(),
  rows: z.number(),
  /** Where the rows were exported to. */
  location: z.string().optional(),
  files: z.array(z.object({ format: reportFormatSchema, key: z.string(), bytes: z.number() })),
});

const baselineSchema = publishedRunSchema.required({ backup: true, changes: true });

const failedRunSchema = z.object({ ...named, job: z.string().optional(), error: failureSchema });

export type PublishedRun = z.infer<typeof publishedRunSchema>;
export type FailedRun = z.infer<typeof failedRunSchema>;

/** Which run of which report. */
export type RunName = { readonly report: Pick<Run['report'], 'name'> } & Pick<Run, 'scheduledTime'>;

const KEYS_PER_REQUEST = 1000;
const MINUTE_MS = 60_000;
const OF_A_RUN = /^reports\/[^/]+\/(\d+-\d+-\d+T\d\d)(\d\d)Z\//;

/** As `reports/sales/2026-01-31T0600Z/`. */
export function folderOf({ report, scheduledTime }: RunName): string {
  return `reports/${report.name}/${minuteInPath(scheduledTime)}/`;
}

function latestKey(name: string): string {
  return `reports/${name}/latest.json`;
}

function baselineKey(name: string): string {
  return `reports/${name}/baseline.json`;
}

export function fileKey(run: Run, format: ReportFormat): string {
  return `${folderOf(run)}${run.report.name}.${format}`;
}

/** Written after the run's files, so a folder that has it is whole. */
export function publishedRun(store: Store, run: RunName): Slot<PublishedRun> {
  return new Slot(store, `${folderOf(run)}run.json`, publishedRunSchema);
}

export function failedRun(store: Store, run: RunName): Slot<FailedRun> {
  return new Slot(store, `${folderOf(run)}failure.json`, failedRunSchema);
}

/** For a run that is tried again. Says whether it had failed. */
export async function forgetFailure(store: Store, run: RunName): Promise<boolean> {
  if (!(await failedRun(store, run).read())) return false;
  await store.remove(`${folderOf(run)}failure.json`);
  return true;
}

export function readLatestRun(store: Store, name: string): Promise<PublishedRun | undefined> {
  return new Slot(store, latestKey(name), publishedRunSchema).read();
}

/** The last run that failed, of those after the last good one. However many there are, it takes few requests. */
export async function readLastFailure(
  store: Store,
  name: string,
  good: PublishedRun | undefined,
  now: number,
): Promise<FailedRun | undefined> {
  const runAt = (time: number): RunName => ({ report: { name }, scheduledTime: new Date(time).toISOString() });
  const timeOf = (key: string): number => Date.parse(OF_A_RUN.exec(key)!.slice(1).join(':') + 'Z');
  const keysAfter = async (time: number): Promise<string[]> =>
    (await store.list(`reports/${name}/`, KEYS_PER_REQUEST, `${folderOf(runAt(time))}~`)).filter((key) =>
      OF_A_RUN.test(key),
    );
  let failure: string | undefined;
  let [from, to] = [good ? Date.parse(good.scheduledTime) : 0, now + MINUTE_MS];
  // Keys are listed only forwards, so the end of a long stretch of failures is found by halving.
  for (let start = from; ;) {
    const keys = await keysAfter(start);
    failure = keys.findLast((key) => key.endsWith('/failure.json')) ?? failure;
    if (keys.length > 0) from = timeOf(keys.at(-1)!);
    if (keys.length < KEYS_PER_REQUEST && (keys.length > 0 || start === from)) break;
    if (keys.length === 0) to = start;
    start = to - from > KEYS_PER_REQUEST * MINUTE_MS ? (from + to) / 2 : from;
  }
  return failure === undefined ? undefined : failedRun(store, runAt(timeOf(failure))).read();
}

/** When the report's rule last fired, and with which query. A rate's later ticks follow from that. */
export function lastTick(store: Store, name: string): Slot<{ scheduledTime: string; query: string }> {
  return new Slot(store, `schedules/${name}.json`, z.object({ scheduledTime: z.iso.datetime(), query: z.string() }));
}

/** The last run of a report of changes. */
export async function readBaseline(store: Store, name: string): Promise<PublishedRun | undefined> {
  return baselineIn(await store.read(baselineKey(name)));
}

/** A damaged one counts as lost, so that starting again can replace it. */
function baselineIn(text: string | undefined): PublishedRun | undefined {
  try {
    return text === undefined ? undefined : parseRecord(baselineSchema, text, 'baseline');
  } catch (error) {
    if (error instanceof RingscanError && error.code === 'CORRUPT_DATA') return undefined;
    throw error;
  }
}

/** From this write on the run stands, since the next one builds on it. So its files come before, and `run.json` after. */
export function advanceBaseline(store: S3Store, run: PublishedRun): Promise<void> {
  return store.update(baselineKey(run.name), (text) => {
    const baseline = baselineIn(text);
    if (baseline?.scheduledTime === run.scheduledTime) return undefined;
    refuseIfOvertaken(run, baseline);
    return serializeRecord(run);
  });
}

/** The run's record if it can no longer fail, though its `run.json` may be still to write. */
export async function standingRun(store: Store, run: RunName): Promise<PublishedRun | undefined> {
  const baseline = await readBaseline(store, run.report.name);
  return baseline?.scheduledTime === run.scheduledTime ? baseline : publishedRun(store, run).read();
}

/** Runs can end out of order, so the pointer moves only to a later one. */
export function advanceLatestRun(store: S3Store, run: PublishedRun): Promise<void> {
  const key = latestKey(run.name);
  return store.update(key, (text) => {
    const latest = text === undefined ? undefined : parseRecord(publishedRunSchema, text, `record ${key}`);
    return latest && latest.scheduledTime >= run.scheduledTime ? undefined : serializeRecord(run);
  });
}

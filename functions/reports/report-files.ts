// Where a report keeps what. Every key under reports/ is built here.
import * as z from 'zod';
import { RingscanError } from '../../core/errors.ts';
import { Slot } from '../../core/job/records/job-files.ts';
import { parseRecord, serializeRecord } from '../../core/job/records/records.ts';
import type { Store } from '../../core/job/records/store.ts';
import type { S3Store } from '../../platform/s3-store.ts';
import { refuseIfOvertaken } from './baseline.ts';
import { runChangesSchema } from './changes.ts';
import { failureSchema, type ReportFormat, reportFormatSchema, type Run } from './messages.ts';
import { runBackupSchema } from './run-backup.ts';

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

/** As `reports/sales/2026-01-31T0600Z/`. Windows and Hadoop take no colon in a path. */
export function folderOf({ report, scheduledTime }: Run): string {
  return `reports/${report.name}/${scheduledTime.slice(0, 16).replace(':', '')}Z/`;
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
export function publishedRun(store: Store, run: Run): Slot<PublishedRun> {
  return new Slot(store, `${folderOf(run)}run.json`, publishedRunSchema);
}

export function failedRun(store: Store, run: Run): Slot<FailedRun> {
  return new Slot(store, `${folderOf(run)}failure.json`, failedRunSchema);
}

export function readLatestRun(store: Store, name: string): Promise<PublishedRun | undefined> {
  return new Slot(store, latestKey(name), publishedRunSchema).read();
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
export async function standingRun(store: Store, run: Run): Promise<PublishedRun | undefined> {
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

// `ringscan reports list`, `show`, `run` and `download`.
import { createReadStream, existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { pause } from '../../core/abort.ts';
import { messageOf, RingscanError, usage } from '../../core/errors.ts';
import { digestOf } from '../../core/files/digest.ts';
import { checkedTarget, writeWhole } from '../../core/files/output/whole-file.ts';
import { section } from '../../core/plan/explain.ts';
import { type EndedRun, type LinkedReport, minuteInPath, type ReportStatus } from '../../core/reports/status.ts';
import { pollMs } from '../../core/retry.ts';
import { ApiClient } from '../../core/run/remote/api-client.ts';
import { ReportsClient } from '../../core/run/remote/reports-client.ts';
import type { Runner } from '../../core/run/runner.ts';
import { scratchFolder } from '../../core/scratch-folder.ts';
import { counted, formatAge, formatBytes } from '../../core/values/quantities.ts';
import { type Flags, withConnection } from '../connection.ts';
import {
  ERROR_COLUMN,
  errorOf,
  type ListingColumn,
  type ListingFlags,
  shortTime,
  writeListing,
} from '../listing-output.ts';
import { settingsOf } from '../settings.ts';
import { cliPlatform, note, output } from '../terminal.ts';

export interface RunFlags {
  readonly time?: string;
  readonly wait: boolean;
}

export interface DownloadFlags {
  readonly time?: string;
  readonly output?: string;
  readonly outputDir?: string;
}

const LONGEST_POLL_MS = 2000;

function timeColumn(name: string, value: (report: ReportStatus) => string | undefined): ListingColumn<ReportStatus> {
  return { name, type: 'timestamp', value, shown: (report) => shortTime(value(report)) };
}

const COLUMNS: readonly ListingColumn<ReportStatus>[] = [
  { name: 'name', value: ({ name }) => name },
  { name: 'state', value: ({ state }) => state },
  { name: 'schedule', value: ({ schedule }) => schedule, shown: scheduleOf },
  { name: 'disabled', type: 'boolean', value: ({ isDisabled = false }) => isDisabled, shown: null },
  timeColumn('last_run', ({ lastRun }) => lastRun?.scheduledTime),
  timeColumn('last_good_run', ({ lastGoodRun }) => lastGoodRun?.scheduledTime),
  timeColumn('next_run', ({ nextRun }) => nextRun),
  ERROR_COLUMN,
];

export function list(flags: Flags & ListingFlags): Promise<void> {
  return withReports(flags, (reports, runner) => writeListing(COLUMNS, () => reports.list(), flags, runner));
}

export function show(name: string, flags: Flags): Promise<void> {
  return withReports(flags, async (reports) => {
    const report = await reports.status(name);
    const { state, lastRun, lastGoodRun, nextRun } = report;
    const { files = [], location } = lastGoodRun ? await reports.get(name, lastGoodRun.scheduledTime) : {};
    const lines = {
      Error: [errorOf(report) ?? []].flat(),
      Schedule: [scheduleOf(report) ?? 'none: the deployment does not declare it'],
      'Last run': [lastRun ? describeRun(lastRun) : 'none'],
      'Last good': lastRun?.state === 'failed' ? [lastGoodRun ? describeRun(lastGoodRun) : 'none'] : [],
      Files: [...files.map(({ format, bytes }) => `${format}, ${formatBytes(bytes)}`), ...(location ? [location] : [])],
      'Next run': nextRun ? [`${shortTime(nextRun)}, in ${formatAge(Date.parse(nextRun) - Date.now())}`] : [],
    };
    await output(`${section(`Report ${name}: ${state}`, lines)}\n`);
  });
}

export function run(name: string, flags: Flags & RunFlags): Promise<void> {
  return withReports(flags, async (reports, _, signal) => {
    const { scheduledTime, job, isPublished, error } = await reports.start(name, flags.time);
    const which = `The run of ${name} for ${shortTime(scheduledTime)}`;
    const failed = ({ code, message }: NonNullable<typeof error>): RingscanError =>
      new RingscanError(code, `${which} failed. ${message}`);
    if (error) throw failed(error);
    if (isPublished) return output(`${which} was published before, and stands.\n`);
    if (!flags.wait) return output(`${which} has started, as job ${job}.\n`);
    note(`${which} has started, as job ${job}. It goes on if you stop waiting.`);
    for (let polls = 0; ; await pause(pollMs(polls++, LONGEST_POLL_MS), signal)) {
      const { lastRun } = await reports.status(name, scheduledTime);
      if (lastRun?.error) throw failed(lastRun.error);
      if (lastRun) return output(`${which} is published, with ${counted(lastRun.rows!, 'row')}.\n`);
    }
  });
}

export function download(name: string, flags: Flags & DownloadFlags): Promise<void> {
  if (flags.output !== undefined && flags.outputDir !== undefined)
    throw usage('Give --output or --output-dir, not both.');
  return withReports(flags, async (reports) => {
    const report = await reports.get(name, flags.time);
    refuseIfFailing(report);
    const scratch = scratchFolder();
    try {
      for (const { format, path } of await placesOf(report, flags)) {
        const [target, fetched] = [await checkedTarget(path), join(scratch.path, format)];
        await reports.download(report, format, fetched);
        if (flags.output === undefined) await refuseIfEdited(path, fetched);
        await writeWhole(createReadStream(fetched), target, false);
        await output(`${path}\n`);
      }
    } finally {
      scratch.remove();
    }
    if (report.location) note(`Its rows were exported to ${report.location}`);
  });
}

/** An older run's files would pass for the last one's. */
function refuseIfFailing({ name, error, lastRun, scheduledTime }: LinkedReport): void {
  if (!error) return;
  const fault =
    lastRun?.state === 'failed'
      ? `The run of ${name} for ${shortTime(lastRun.scheduledTime)} failed`
      : `The report ${name} cannot be planned`;
  const advice = `For its last good run, add --time ${shortTime(scheduledTime)}`;
  throw new RingscanError('CONFLICT', `${fault}. ${error.code}: ${error.message}\n${advice}`);
}

/** A run's files never change, so one of that name that differs is someone's work. */
async function refuseIfEdited(path: string, fetched: string): Promise<void> {
  if (existsSync(path) && (await digestOf(path)) !== (await digestOf(fetched)))
    throw usage(`${path} exists, and differs from the run's file. Move it, or name another --output-dir.`);
}

/** A file is named after its run. */
async function placesOf(
  { name, scheduledTime, files }: LinkedReport,
  flags: DownloadFlags,
): Promise<{ format: string; path: string }[]> {
  const formats = files.map(({ format }) => format);
  if (flags.output !== undefined) {
    const format = formats.find((each) => `.${each}` === extname(flags.output!).toLowerCase());
    if (!format)
      throw usage(
        `The report ${name} has only these files: ${formats.join(', ')}. Give --output one of those extensions.`,
      );
    return [{ format, path: flags.output }];
  }
  const { outputDir = '.' } = flags;
  await mkdir(outputDir, { recursive: true }).catch((cause: unknown) =>
    Promise.reject(usage(`Cannot write to ${outputDir}: ${messageOf(cause)}`)),
  );
  return formats.map((format) => ({
    format,
    path: join(outputDir, `${name}-${minuteInPath(scheduledTime)}.${format}`),
  }));
}

function scheduleOf({ schedule, isDisabled }: ReportStatus): string | undefined {
  return isDisabled ? `${schedule}, disabled` : schedule;
}

function describeRun({ scheduledTime, state, rows, job, backup }: EndedRun): string {
  const facts = [rows !== undefined && counted(rows, 'row'), backup && `backup ${backup.name}`, job && `job ${job}`];
  return [`${shortTime(scheduledTime)} ${state}`, ...facts.filter(Boolean)].join(', ');
}

async function withReports(
  flags: Flags,
  work: (reports: ReportsClient, runner: Runner, signal: AbortSignal) => Promise<unknown>,
): Promise<void> {
  const { api } = await settingsOf(flags);
  if (api === undefined) throw usage('Reports run on a deployed stack. Name it with --api URL.');
  return withConnection(flags, async ({ runner }, signal) => {
    await work(new ReportsClient(new ApiClient(api, cliPlatform), signal), runner, signal);
  });
}

// The job of a run that gives a table's changes: the latest backup, compared with that of the report's baseline.
import { parseTableName, requireKeyspace } from '../../core/cql/table.ts';
import { RingscanError } from '../../core/errors.ts';
import { JobFiles, Slot } from '../../core/job/records/job-files.ts';
import type { Plan } from '../../core/plan/plan.ts';
import { declaredIn } from '../declared-source.ts';
import { settings, source, store } from '../deployment.ts';
import { changedSettings, isSameBackup, refuseIfBackwards, sinceOf, startAgain } from './baseline.ts';
import { type ChangesQuery, type RunChanges, runChangesSchema, subjectOf } from '../../core/reports/changes.ts';
import type { Run } from './messages.ts';
import { readBaseline, readLatestRun } from './report-files.ts';

/** Chooses what a run compares, once: a tick that comes again must make the same request, wherever the baseline is by then. */
export async function settleChanges(run: Run, job: string, query: ChangesQuery): Promise<RunChanges> {
  const subject = subjectOf(query, declaredIn(settings));
  const slot = new Slot(store, `${new JobFiles(store, job).prefix}changes.json`, runChangesSchema);
  let changes = await slot.read();
  if (!changes) {
    // The baseline moves first, so read in this order it is never behind.
    const latest = await readLatestRun(store, run.report.name);
    const baseline = await readBaseline(store, run.report.name);
    const chosen = { ...subject, since: sinceOf(subject, run.scheduledTime, { baseline, latest }) };
    await refuseIfGone(chosen);
    changes = await slot.settle(chosen);
  }
  if (changes.generation === subject.generation && changedSettings(changes, subject).length === 0) return changes;
  throw new RingscanError(
    'CONFLICT',
    'The report has a run of this minute with other settings. Choose another minute.',
  );
}

/** Planning would fail too, but could not tell this backup from the latest, nor say what to do. */
async function refuseIfGone(changes: RunChanges): Promise<void> {
  const { since, backup, table, consistency = 'LOCAL_QUORUM' } = changes;
  if (!since) return;
  try {
    const catalog = await source.open({ backup, backupName: since.name });
    if (!isSameBackup(since, catalog.backup!))
      throw new RingscanError('NOT_FOUND', `The one that has its name now is of ${catalog.backup!.takenAt}.`);
    const { keyspace, name } = parseTableName(table);
    // To find its size is to open each of its files.
    await catalog.sizeOf(await catalog.table(requireKeyspace(keyspace, name), name), {
      concurrency: catalog.concurrency,
      consistency,
    });
  } catch (error) {
    if (!(error instanceof RingscanError) || !['NOT_FOUND', 'UNKNOWN_NAME', 'CORRUPT_DATA'].includes(error.code))
      throw error;
    const fault = `The report's last run read the backup ${since.name} of ${since.takenAt}, which is gone or damaged`;
    throw new RingscanError('NOT_FOUND', `${fault}. ${error.message} ${startAgain(changes)}`, { cause: error });
  }
}

/** A backup does not differ from itself, so a night with no new one reads nothing. */
export function forwardOnly(plan: Plan, changes: RunChanges): Plan {
  refuseIfBackwards(plan.backup!, changes);
  if (!changes.since || !isSameBackup(changes.since, plan.backup!)) return plan;
  return { ...plan, scans: plan.scans.map((scan) => ({ ...scan, splits: [] })) };
}

// The published runs of a report of changes form one chain, each since the backup of the one before. The baseline is the
// last of them. These are the rules of where a run starts, and whether it may join the chain.
import { isDeepStrictEqual } from 'node:util';
import { RingscanError } from '../../core/errors.ts';
import type { BackupMark, RunChanges, Subject } from '../../core/reports/changes.ts';

/** How a user sets each part of a subject that a chain must keep. */
const SETTINGS = {
  table: 'changes.table',
  ignore: 'changes.ignore',
  backup: 'options.backup',
  consistency: 'options.consistency',
} as const;

/** What these rules need of a run's record. A run of SQL has no `changes`. */
interface RunRecord {
  readonly scheduledTime: string;
  readonly backup?: BackupMark;
  readonly changes?: RunChanges;
}

interface History {
  readonly baseline: RunRecord | undefined;
  readonly latest: RunRecord | undefined;
}

/** The backup that a new run compares with, or null if it starts a chain. */
export function sinceOf(subject: Subject, scheduledTime: string, { baseline, latest }: History): BackupMark | null {
  const isLost = latest?.changes !== undefined && (baseline?.scheduledTime ?? '') < latest.scheduledTime;
  const last = isLost ? latest : baseline;
  if (!last) return null;
  // Folders are then in the order in which they must be applied.
  if (last.scheduledTime > scheduledTime)
    throw new RingscanError('CONFLICT', `The later run of ${last.scheduledTime} has this run's changes already.`);

  const before = last.changes!;
  if (subject.generation > before.generation) return null;
  if (subject.generation < before.generation)
    throw new RingscanError('USAGE', `changes.generation is ${before.generation} already, and cannot go back.`);
  if (isLost)
    throw new RingscanError(
      'NOT_FOUND',
      `The report's baseline.json is gone, damaged or out of date. ${startAgain(before)}`,
    );
  const changed = changedSettings(before, subject).join(' and ');
  if (changed)
    throw new RingscanError('CONFLICT', `The report's last run had another ${changed}. ${startAgain(before)}`);
  const { name, takenAt } = last.backup!;
  return { name, takenAt };
}

export function changedSettings(before: Subject, now: Subject): string[] {
  return Object.entries(SETTINGS)
    .filter(([key]) => !isDeepStrictEqual(before[key as keyof Subject], now[key as keyof Subject]))
    .map(([, setting]) => setting);
}

export function startAgain({ generation }: Subject): string {
  return `To start again with every row, set the report's changes.generation to ${generation + 1}, and deploy.`;
}

export function isSameBackup(one: BackupMark, other: BackupMark): boolean {
  return one.name === other.name && Date.parse(one.takenAt) === Date.parse(other.takenAt);
}

export function refuseIfBackwards(backup: BackupMark, changes: RunChanges): void {
  const { since } = changes;
  if (!since || Date.parse(backup.takenAt) >= Date.parse(since.takenAt)) return;
  const fault = `The backup ${backup.name} of ${backup.takenAt} is older than ${since.name}, which the report's last run read`;
  throw new RingscanError('CONFLICT', `${fault}. Runs fail until there is a later one. ${startAgain(changes)}`);
}

/**
 * Of two runs since one backup, only one can stand. Applied after the other, the second would miss each row that
 * changed and then changed back.
 */
export function refuseIfOvertaken({ scheduledTime, changes }: RunRecord, baseline: RunRecord | undefined): void {
  const { since, generation } = changes!;
  if (!baseline) {
    if (!since) return;
    throw new RingscanError('NOT_FOUND', `The report's baseline.json is gone. ${startAgain(changes!)}`);
  }
  const follows = since
    ? generation === baseline.changes!.generation && isSameBackup(since, baseline.backup!)
    : generation > baseline.changes!.generation;
  if (follows && baseline.scheduledTime < scheduledTime) return;
  throw new RingscanError(
    'CONFLICT',
    `The run of ${baseline.scheduledTime} was published while this one ran. No change is lost: the next run continues from that one.`,
  );
}

// Writes the differences of two tables, and sums them up.
import type { Connection } from '../core/api/connection.ts';
import { type DiffSummary, summarize } from '../core/api/differences.ts';
import { quoteName } from '../core/names.ts';
import type { Answer, RunOptions, Stats } from '../core/run/runner.ts';
import { describeBackup } from '../core/sources/backup-label.ts';
import { CHANGE, CHANGED_COLUMNS, type SideLabel } from '../core/sources/comparison.ts';
import { counted } from '../core/values/quantities.ts';
import { noteReading, type ResultFlags, writeRows } from './results.ts';
import { note } from './terminal.ts';

const DIFFERENT_STATUS = 3;

export interface Outcome {
  readonly stats: Stats;
  /** Undefined if the rows are not differences. */
  readonly summary?: DiffSummary;
}

/** As `writeRows`. If they are differences, it counts them. */
export async function writeDifferences(
  flags: ResultFlags,
  connection: Connection,
  signal: AbortSignal,
  run: (options: RunOptions) => Promise<Answer>,
): Promise<Outcome> {
  let summary: DiffSummary | undefined;
  const stats = await writeRows(flags, connection.runner, async (options) => {
    const answer = await run({ ...options, signal });
    const names = answer.columns.map(({ name }) => name);
    if (answer.stats().comparison && names.includes(CHANGE) && names.includes(CHANGED_COLUMNS))
      summary = await summaryOfJob(answer.id, answer.stats(), connection, signal);
    return answer;
  });
  return { stats, summary };
}

/** It sets the exit status at once, since whoever takes the rows may close the pipe. */
export async function summaryOfJob(
  job: string,
  stats: Stats,
  { runner, defaults }: Connection,
  signal: AbortSignal,
): Promise<DiffSummary> {
  const summary = await summarize(
    runner,
    { sql: 'FROM job', sources: { job: { job } }, options: { ...defaults, filter: undefined } },
    { signal },
    stats,
  );
  if (countOf(summary) > 0) process.exitCode = DIFFERENT_STATUS;
  return summary;
}

export function countOf({ added, removed, changed }: Pick<DiffSummary, 'added' | 'removed' | 'changed'>): number {
  return added + removed + changed;
}

/** Says what was read and found. `lead` takes the place of the first sentence. */
export function noteOutcome({ stats, summary }: Outcome, flags: ResultFlags, lead?: string): void {
  if (!summary) return noteReading(stats, flags);
  const { source, target, notes } = stats.comparison!;
  for (const [name, side] of [
    ['source', source],
    ['target', target],
  ] as const)
    if (side?.backup) note(`The ${name} is f${describeBackup(side.backup, Date.now()).slice(1)}`);
  for (const each of notes) note(each);
  note(lead ?? describeFindings(summary.compared, source, target, summary));
  const columns = Object.entries(summary.columns).map(
    ([name, rows]) => `${quoteName(name)} in ${counted(rows, 'row')}`,
  );
  if (columns.length > 0) note(`Changed: ${columns.join(', ')}.`);
  if (summary.stillChanging > 0)
    note(`${counted(summary.stillChanging, 'row')} kept changing, and could not be judged. Compare again later.`);
  if (flags.stats) note(JSON.stringify({ ...stats, differences: summary }));
}

export function describeFindings(
  rows: number,
  source: SideLabel | null,
  target: SideLabel,
  found: Pick<DiffSummary, 'added' | 'removed' | 'changed'> & Partial<DiffSummary>,
): string {
  const what = `Compared ${counted(rows, 'row')} of ${source && source.table !== target.table ? `${source.table} and ` : ''}${target.table}`;
  if (countOf(found) > 0)
    return `${what}, and found ${counted(countOf(found), 'difference')}: ${describeKinds(found)}.`;
  return found.stillChanging ? `${what}, and found no difference.` : `${what}: they are equal.`;
}

export function describeKinds(found: Pick<DiffSummary, 'added' | 'removed' | 'changed'>): string {
  return (['added', 'removed', 'changed'] as const)
    .map((kind) => `${found[kind].toLocaleString('en-US')} ${kind}`)
    .join(', ');
}

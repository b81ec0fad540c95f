// `ringscan jobs list`.
import type { Command } from 'commander';
import { usage } from '../core/errors.ts';
import { formatDollars, sumOf } from '../core/job/cost.ts';
import { type JobFilter, type JobList, MOST_LISTED } from '../core/job/listing.ts';
import { type JobStatus, statusSchema } from '../core/job/status.ts';
import { EmbeddedRunner } from '../core/run/embedded-runner.ts';
import type { Runner } from '../core/run/runner.ts';
import { counted } from '../core/values/quantities.ts';
import {
  abridged,
  addListingFlags,
  ERROR_COLUMN,
  type ListingColumn,
  type ListingFlags,
  shortTime,
  TEXT_SHOWN,
  writeListing,
} from './listing-output.ts';
import { wholeNumber } from './setting-list.ts';
import { note, output } from './terminal.ts';
import { instantOf } from './times.ts';

export type JobListFlags = ListingFlags & JobFilter;

const STATES = statusSchema.shape.state.options;
/** A job of this machine has no caller, and costs nothing. */
const OF_A_STACK = ['caller', 'report', 'dollars'];

const COLUMNS: readonly ListingColumn<JobStatus>[] = [
  { name: 'id', value: ({ id }) => id },
  { name: 'state', value: ({ state }) => state },
  {
    name: 'started',
    type: 'timestamp',
    value: ({ startedAt }) => startedAt,
    shown: ({ startedAt }) => shortTime(startedAt),
  },
  {
    name: 'caller',
    value: ({ caller }) => caller,
    shown: ({ caller, report }) => (report ? `report ${report}` : caller?.replace(/^arn:([^:]*:){4}/, '')),
  },
  { name: 'report', value: ({ report }) => report, shown: null },
  { name: 'splits_done', type: 'int', value: ({ progress }) => progress.splitsDone, shown: null },
  {
    name: 'splits',
    type: 'int',
    value: ({ progress }) => progress.splits,
    shown: ({ progress }) => `${progress.splitsDone} of ${progress.splits}`,
  },
  {
    name: 'seconds',
    type: 'double',
    value: ({ stats }) => stats.seconds,
    shown: ({ stats }) => Number(stats.seconds.toFixed(1)),
  },
  { name: 'rows_read', type: 'bigint', value: ({ stats }) => stats.rowsRead },
  { name: 'rows', type: 'bigint', value: ({ rows }) => rows },
  { name: 'dollars', type: 'double', value: ({ cost }) => cost.dollars },
  { name: 'sql', value: ({ sql }) => sql, shown: ({ sql }) => abridged(sql, TEXT_SHOWN) },
  ERROR_COLUMN,
];

export function addJobListFlags(command: Command): Command {
  return addListingFlags(
    command
      .option('--state <states>', `only jobs that are ${STATES.join(', ')}; separate several by commas`, statesIn)
      .option(
        '--since <time>',
        'only jobs that started since then: an age such as 30m, 12h or 7d, or a time. The total then counts them all',
        (text) => instantOf(text, '--since'),
      )
      .option('--limit <number>', 'the most to list', (text) => wholeNumber(text, '--limit'), 20),
  );
}

export async function showJobs(flags: JobListFlags, runner: Runner): Promise<void> {
  const isLocal = runner instanceof EmbeddedRunner;
  let list!: JobList;
  const columns = COLUMNS.filter(({ name }) => !(isLocal && OF_A_STACK.includes(name)));
  const isTable = await writeListing(columns, async () => (list = await allPages(flags, runner)).jobs, flags, runner);
  const line = summaryOf(list, flags, isLocal);
  if (isTable) await output(`${line}\n`);
  else note(line);
}

function statesIn(text: string): JobStatus['state'][] {
  return text.split(',').map((given) => {
    const state = STATES.find((each) => each === given.trim().toLowerCase());
    if (!state) throw usage(`--state takes ${STATES.join(', ')}, not "${given}".`);
    return state;
  });
}

async function allPages({ limit, state, since }: JobFilter, runner: Runner): Promise<JobList> {
  const pageAt = (listed: number, cursor?: string): Promise<JobList> =>
    runner.list({ limit: Math.min(limit - listed, MOST_LISTED), state, since, cursor });
  // With `since`, the first page's total counts the later ones too, as far as it can.
  const first = await pageAt(0);
  const { total } = first;
  let { jobs, next } = first;
  while (next !== undefined && jobs.length < limit) {
    const page = await pageAt(jobs.length, next);
    [jobs, next] = [[...jobs, ...page.jobs], page.next];
  }
  const listed = { jobs: jobs.length, dollars: sumOf(jobs.map(({ cost }) => cost.dollars)) };
  return { jobs, total: listed.jobs > total.jobs ? { ...total, ...listed } : total, next };
}

function summaryOf({ jobs, total, next }: JobList, { since }: JobFilter, isLocal: boolean): string {
  const removed = total.removed ? ` and ${total.removed.toLocaleString('en-US')} removed` : '';
  const count = `${total.isPartial ? 'At least ' : ''}${counted(total.jobs, 'job')}${removed}`;
  const cost = isLocal || total.dollars === 0 ? '' : `, costing about ${formatDollars(total.dollars)}`;
  if (next === undefined) return `${count}${cost}.`;
  const advice =
    since === undefined
      ? 'For older ones, raise --limit, or total them with --since.'
      : `The newest ${jobs.length} are listed; --limit lists more.`;
  return `${count}${cost}. ${advice}`;
}

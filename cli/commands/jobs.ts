import type { Command } from 'commander';
import type { Connection } from '../../core/api/connection.ts';
import { noEffect } from '../../core/api/ineffective-options.ts';
import { RingscanError } from '../../core/errors.ts';
import { ChangeJob } from '../../core/run/change-job.ts';
import { EmbeddedRunner } from '../../core/run/embedded-runner.ts';
import type { Runner } from '../../core/run/runner.ts';
import { showChange } from '../changes.ts';
import { type Flags, withConnection } from '../connection.ts';
import { noteOutcome, writeDifferences } from '../differences.ts';
import { addJobListFlags, type JobListFlags, showJobs } from '../job-list.ts';
import { addResultFlags, type ResultFlags, writeResult } from '../results.ts';
import { addConnectionFlags } from '../settings.ts';
import { note, output } from '../terminal.ts';

const EXAMPLE = `
With --api, these are the jobs of a deployed stack. Without it, they are this user's local jobs that are running or
can be resumed.

Example:
  ringscan jobs list --api $API --state failed --since 7d
  ringscan jobs resume 3f9c2a7e1b5d4c8a90e6f012 --output orders.csv`;

export function addJobs(program: Command): void {
  const jobs = program
    .command('jobs')
    .description('list, inspect, cancel and resume jobs')
    .addHelpText('afterAll', EXAMPLE);
  const onJob = (
    name: string,
    description: string,
    act: (id: string, connection: Connection, flags: Flags & ResultFlags, signal: AbortSignal) => Promise<void>,
  ): Command =>
    addConnectionFlags(jobs.command(name).description(description).argument('<id>', "the job's id")).action(
      (id: string, flags: Flags) => withConnection(flags, (connection, signal) => act(id, connection, flags, signal)),
    );

  addConnectionFlags(
    addJobListFlags(jobs.command('list').description('list recent jobs, newest first, and total their cost')),
  ).action((flags: Flags & JobListFlags) => withConnection(flags, ({ runner }) => showJobs(flags, runner)));

  onJob('status', "show a job's state, progress, statistics and error, as JSON", async (id, { runner }) =>
    output(`${JSON.stringify(await runner.status(id), null, 2)}\n`),
  );
  addResultFlags(
    onJob('results', "write a finished job's rows", (id, { runner }, flags, signal) =>
      writeResult(flags, runner, (options) => runner.results(id, { ...options, signal })),
    ),
  );
  addResultFlags(
    onJob(
      'resume',
      'finish a failed or cancelled job: a query, a diff, a copy or a delete',
      async (id, connection, flags, signal) => {
        const { runner } = connection;
        const { resumeChange } = await import('../../core/api/changes/resume.ts');
        await refuseIfNoRows(id, flags, runner, signal);
        if (await showChange((onProgress) => resumeChange(id, { connection, signal, onProgress }))) return;
        noteOutcome(await writeDifferences(flags, connection, signal, (options) => runner.resume(id, options)), flags);
      },
    ),
  );
  onJob('cancel', 'stop a running job; it can be resumed', (id, { runner }) => end(id, runner, true));
  onJob('remove', 'delete a job that has ended, and its files', (id, { runner }) => end(id, runner, false));
}

async function refuseIfNoRows(id: string, flags: ResultFlags, runner: Runner, signal: AbortSignal): Promise<void> {
  const { output, format, partitionBy, maxRows, stats } = flags;
  const given = { output, format, 'partition-by': partitionBy, 'max-rows': maxRows, stats };
  const [flag] = Object.entries(given).find(([, value]) => value !== undefined) ?? [];
  if (flag === undefined || !(runner instanceof EmbeddedRunner)) return;
  if (await runner.inWorkplace(signal, (place) => ChangeJob.find(id, place)))
    throw noEffect(`--${flag}`, `job ${id} is a copy or a delete, and gives no rows`);
}

async function end(id: string, runner: Runner, mustBeRunning: boolean): Promise<void> {
  const { state } = await runner.status(id);
  if ((state === 'running') !== mustBeRunning) {
    const advice = mustBeRunning ? 'There is nothing to cancel.' : 'Cancel it first.';
    throw new RingscanError('CONFLICT', `The state of job ${id} is ${state}. ${advice}`);
  }
  note(`Job ${id} is ${await runner.end(id)}.`);
}

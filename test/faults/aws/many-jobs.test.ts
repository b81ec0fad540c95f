// A week of a one-minute report leaves 10,000 jobs.
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { mapConcurrently } from '../../../core/concurrently.ts';
import { listJobs } from '../../../core/job/listing.ts';
import { JobFiles } from '../../../core/job/records/job-files.ts';
import { listEnd, listRun } from '../../../core/job/records/recent.ts';
import { NO_USAGE } from '../../../core/job/records/usage.ts';
import { deployed } from './local-stack.ts';

vi.setConfig({ testTimeout: 300_000, hookTimeout: 1_800_000 });

const [JOBS, FAILED] = [10_000, 3];
let stack;

beforeAll(async () => {
  stack = await deployed({ backups: { nightly: { bucket: 'backups' } }, keyspaces: ['shop'] });
  await mapConcurrently([...Array(JOBS).keys()], 8, async (minute) => {
    const [files, startedAt] = [
      new JobFiles(stack.store, `job-${10_000 + minute}`),
      new Date(minute * 60_000).toISOString(),
    ];
    const summary = { sql: 'SELECT 1', startedAt, splits: 0, lanes: 0, usage: NO_USAGE };
    const state = minute === FAILED ? 'failed' : 'cancelled';
    await listRun(stack.store, files.id, summary, 1);
    await listEnd(stack.store, files.id, summary, { run: 1, state, dollars: 0.001 });
    // Only these are listed, so a read of any other's records would lose it from the total.
    if (minute !== FAILED && minute < JOBS - 20) return;
    await files.summary.create(summary);
    await files.outcome(1).create({ state, endedAt: startedAt, error: { code: 'SETUP', message: '' } });
  });
});
afterAll(() => stack?.stop());

it.for([
  ['', {}, 20, 61],
  ['since=1970-01-01T00:00:00Z', { since: 0 }, JOBS, 81],
  ['state=failed', { state: ['failed'] }, 1, 24],
])('lists ?%s in a few requests', async ([query, filter, jobs, requests], { annotate }) => {
  const started = performance.now();
  expect((await stack.get(`queries?${query}`)).total.jobs).toBe(jobs);
  await annotate(`${Math.round(performance.now() - started)} ms through the API`);

  const sent = vi.spyOn(stack.s3.config.requestHandler, 'handle');
  await listJobs({ limit: 20, ...filter }, { store: stack.store, now: Date.now });
  expect(sent).toHaveBeenCalledTimes(requests);
  sent.mockRestore();
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cancelJob, removeJob, resumeJob } from '../../core/job/control.ts';
import { listJobs, recordEnd } from '../../core/job/listing.ts';
import { JobFiles } from '../../core/job/records/job-files.ts';
import { NO_USAGE } from '../../core/job/records/usage.ts';
import { startJob } from '../../core/job/start.ts';
import { runTask } from '../../core/job/steps/run-task.ts';
import { arithmetic, memoryStore, Objects, planOf } from '../support/simulation.ts';

const MINUTE = 60_000;
/** A job then costs a dollar for each of its GB-seconds. */
const prices = { gbSecond: 1, invocation: 0, queueRequest: 0, storeWrite: 0, storeRead: 0 };
const idOf = (minute) => `job-${String(minute).padStart(5, '0')}`;

function world() {
  const [disk, tasks, counter] = [new Map(), [], { requests: 0 }];
  const store = memoryStore(new Objects(), disk, async (_, act) => (counter.requests++, act()));
  const queue = { send: async (more) => void tasks.push(...more) };
  return { store, queue, compute: arithmetic(disk), now: () => 0, prices, tasks, counter };
}

/** One job a minute. */
async function withJobs(jobs) {
  const services = world();
  for (const [minute, { state, dollars = 1, caller, isRecorded = true }] of jobs.entries()) {
    const [files, startedAt] = [new JobFiles(services.store, idOf(minute)), new Date(minute * MINUTE).toISOString()];
    await files.announce({
      sql: '',
      startedAt,
      splits: 1,
      lanes: 1,
      usage: { ...NO_USAGE, gbSeconds: dollars },
      caller,
    });
    const details = { manifest: crypto.randomUUID(), rows: 0, usage: NO_USAGE, error: { code: 'SETUP', message: '' } };
    if (state !== 'running') await files.outcome(1).create({ state, endedAt: startedAt, ...details });
    if (isRecorded) await recordEnd(files.id, 1, services);
  }
  services.counter.requests = 0;
  return services;
}

const state = fc.constantFrom('running', 'succeeded', 'failed', 'cancelled');

it('lists and totals just the jobs that are asked for, page by page', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(
        fc.record({ state, dollars: fc.nat(9), caller: fc.constantFrom('ann', 'bob'), isRecorded: fc.boolean() }),
        { maxLength: 50, size: 'max' },
      ),
      fc.record(
        {
          limit: fc.integer({ min: 1, max: 30 }),
          state: fc.array(state, { minLength: 1 }),
          since: fc.nat(50 * MINUTE),
        },
        { requiredKeys: ['limit'] },
      ),
      fc.constantFrom('ann', undefined),
      async (jobs, filter, caller) => {
        const services = await withJobs(jobs);
        const wanted = jobs
          .map((job, minute) => ({ ...job, minute }))
          .filter((job) => (filter.state?.includes(job.state) ?? true) && (caller ?? job.caller) === job.caller)
          .filter(({ minute }) => minute * MINUTE >= (filter.since ?? 0))
          .reverse();
        const pages = [await listJobs(filter, services, { caller })];
        while (pages.at(-1).next)
          pages.push(await listJobs({ ...filter, cursor: pages.at(-1).next }, services, { caller }));

        expect(pages.flatMap((page) => page.jobs.map(({ id }) => id))).toEqual(
          wanted.map(({ minute }) => idOf(minute)),
        );
        const counted = filter.since === undefined ? wanted.slice(0, filter.limit) : wanted;
        expect(pages[0].total).toEqual({
          jobs: counted.length,
          dollars: counted.reduce((sum, job) => sum + job.dollars, 0),
        });
      },
    ),
    { seed: 29, numRuns: 150 },
  ));

describe('among 10,000 jobs', () => {
  const jobs = Array.from({ length: 10_000 }, (_, at) => ({ state: at === 3 ? 'failed' : 'succeeded', caller: 'ann' }));

  it('takes a request for each 500 that it passes, and three for each that it lists', async () => {
    const services = await withJobs(jobs);
    const measured = async (filter, audience) => {
      services.counter.requests = 0;
      const { jobs: listed, total } = await listJobs({ limit: 20, ...filter }, services, audience);
      return [listed.length, total.dollars, services.counter.requests];
    };
    expect(await measured({})).toEqual([20, 20, 1 + 3 * 20]);
    expect(await measured({ since: 0 })).toEqual([20, 10_000, 21 + 3 * 20]);
    expect(await measured({ since: 0 }, { caller: 'ann' })).toEqual([20, 10_000, 21 + 3 * 20]);
    // A failed job's cost is in its lanes' tallies.
    expect(await measured({ state: ['failed'] })).toEqual([1, 1, 21 + 4]);
  });

  it("is bounded too if no job's end is listed, and says where to go on", async () => {
    const services = await withJobs(jobs.map((job) => ({ ...job, isRecorded: false })));
    const page = await listJobs({ limit: 20, state: ['failed'], since: 0 }, services);
    expect(page).toMatchObject({ jobs: [], total: { isPartial: true }, next: expect.any(String) });
    expect(services.counter.requests).toBeLessThan(1000);
  });
});

it('lists a resumed job by its latest run, and counts each run and each dollar once', async () => {
  const services = { ...world(), prices: { ...prices, gbSecond: 0, invocation: 1 } };
  const [id, totalOf] = [
    'resumed-job',
    async (state) => (await listJobs({ limit: 0, since: 0, state: [state] }, services)).total,
  ];
  await startJob(id, planOf([3], { concurrency: 1 }), services);
  expect(await recordEnd(id, 1, services)).toBeUndefined();
  await cancelJob(id, services);
  expect([await recordEnd(id, 1, services), await recordEnd(id, 1, services)]).toMatchObject([
    { state: 'cancelled', dollars: 1 },
    undefined,
  ]);

  await resumeJob(id, services);
  expect([await totalOf('cancelled'), await totalOf('running')]).toMatchObject([{ jobs: 0 }, { jobs: 1 }]);
  while (services.tasks.length > 0) await runTask(services.tasks.shift(), services);
  expect(await recordEnd(id, 2, services)).toMatchObject({ state: 'succeeded', dollars: 4 });
  expect(await totalOf('succeeded')).toEqual({ jobs: 1, dollars: 5 });

  await removeJob(id, services.store);
  expect(await services.store.list('recent/')).toEqual([]);
});

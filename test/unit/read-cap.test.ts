import { expect, it } from 'vitest';
import { startJob } from '../../core/job/start.ts';
import { readStatus } from '../../core/job/status.ts';
import { runTask } from '../../core/job/steps/run-task.ts';
import { arithmetic, memoryStore, Objects, planOf, ROWS_PER_SPLIT } from '../support/simulation.ts';

/** Each row is a byte, and the plan has no idea of that. */
async function run(splits, concurrency, mostReadBytes, cut = (size) => size) {
  const [disk, tasks] = [new Map(), []];
  const compute = arithmetic(disk, { cut });
  let [clock, bytes] = [0, 0];
  const measured = (onUsage) => (usage) => (
    (bytes += usage.rowsRead),
    onUsage({ ...usage, bytesRead: usage.rowsRead })
  );
  const services = {
    store: memoryStore(new Objects(), disk, async (_, act) => act()),
    queue: { send: async (more) => void tasks.push(...more) },
    compute: { ...compute, scan: (work) => compute.scan({ ...work, onUsage: measured(work.onUsage) }) },
    now: () => (clock += 2000),
    mostReadBytes,
  };
  await startJob('capped-job', planOf([splits], { concurrency }), services);
  while (tasks.length > 0) await runTask(tasks.shift(), services);
  return { ...(await readStatus('capped-job', services)), bytes };
}

it.each([1, 4, 40])('stops a job of %i lanes within a split for each, once it has read too much', async (lanes) => {
  const { error, bytes } = await run(400, lanes, 1000);
  expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringContaining('limits.readGb') });
  expect(bytes).toBeGreaterThan(1000);
  expect(bytes).toBeLessThanOrEqual(1000 + lanes * ROWS_PER_SPLIT);
});

it('counts the pieces of one long split together', async () => {
  expect(await run(1, 1, 5, () => 1)).toMatchObject({ state: 'failed', bytes: 6 });
});

it.each([1, 4, 40])('lets a job of %i lanes read just as much as it may', async (lanes) => {
  expect((await run(100, lanes, 100 * ROWS_PER_SPLIT)).state).toBe('succeeded');
});

import { expect, it } from 'vitest';
import { REQUESTS } from '../../core/job/cost.ts';
import { readManifest } from '../../core/job/records/results.ts';
import { startJob } from '../../core/job/start.ts';
import { readStatus } from '../../core/job/status.ts';
import { runTask } from '../../core/job/steps/run-task.ts';
import { arithmetic, memoryStore, Objects, planOf, ROWS_PER_SPLIT } from '../support/simulation.ts';

const JOB = 'simulated';

async function count(splits, lanes) {
  const objects = new Objects();
  const disk = new Map();
  const requests = { read: 0, write: 0, list: 0, send: 0 };
  const total = () => Object.values(requests).reduce((sum, each) => sum + each);
  const store = memoryStore(objects, disk, async (kind, act) => (requests[kind]++, act()));
  const tasks = [];
  let clock = 0;
  const queue = { send: async (more) => void (requests.send++, tasks.push(...more)) };
  // Each split takes two seconds, so every one of them also saves its lane's tally.
  const services = { store, queue, compute: arithmetic(disk), now: () => (clock += 2000) };

  await startJob(JOB, planOf([splits], { concurrency: lanes }), services);
  let mostQueued = 0;
  let mostInOneTask = 0;
  let halfway;
  for (let done = 0; tasks.length > 0; done++) {
    mostQueued = Math.max(mostQueued, tasks.length);
    const earlier = total();
    await runTask(tasks.shift(), services);
    mostInOneTask = Math.max(mostInOneTask, total() - earlier);
    if (done + 1 !== splits / 2) continue;
    const before = { ...requests, total: total() };
    halfway = { ...(await readStatus(JOB, services)).progress, requests: total() - before.total };
    for (const kind of Object.keys(requests)) requests[kind] = before[kind];
  }
  const perSplit = Object.fromEntries(
    Object.entries({ ...requests, total: total() }).map(([kind, made]) => [kind, made / splits]),
  );
  const [numbers] = objects.get((await readManifest(store, JOB)).parts[0].key);
  return {
    perSplit,
    mostQueued,
    mostInOneTask,
    halfway,
    isWhole: numbers.length === splits * ROWS_PER_SPLIT && numbers.every((number, at) => number === at + 1),
  };
}

it.each([
  [100, 10],
  [1000, 25],
  [1000, 100],
  [10_000, 20],
])('runs %d splits at a constant cost a split, within its %d lanes', async (splits, lanes) => {
  const { perSplit, mostQueued, mostInOneTask, halfway, isWhole } = await count(splits, lanes);
  expect(perSplit.total).toBeLessThanOrEqual(10);
  expect(mostInOneTask).toBeLessThan(200);
  expect({ isWhole, mostQueued, halfway }).toEqual({
    isWhole: true,
    mostQueued: lanes,
    halfway: { splits, splitsDone: splits / 2, requests: Math.min(lanes, 24) + 3 },
  });
  // The cost in a job's status rests on these.
  expect(perSplit.write + perSplit.list).toBeCloseTo(REQUESTS.task.storeWrites + REQUESTS.part.storeWrites, 0);
  expect(perSplit.read).toBeCloseTo(REQUESTS.task.storeReads + REQUESTS.part.storeReads, 0);
});

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { modulesOf } from '../support/checkout.ts';
import { packFolder } from '../support/objects.ts';
import { csvOf } from '../support/resume.ts';
import { conditionsFor, JOBS } from './jobs.ts';

/** Above the largest that Linux or macOS gives out, so the job's process is always gone. */
const NO_PROCESS = 2 ** 22 + 1;

/** Each job as a killed process leaves it, and what the release gives when it resumes that. */
export async function captureLocalJobs(root, node, keyspace) {
  const jobs = {};
  for (const [name, job] of Object.entries(JOBS)) {
    const { id, objects } = await halfDone(root, node, keyspace, job);
    const answer = await csvOf(root, node, objects, ['jobs', 'resume', id]);
    if (!job.readsClock) {
      const unbroken = await csvOf(root, node, {}, ['query', job.sql, '--keyspace', keyspace]);
      assert.deepEqual(answer.lines, unbroken.lines, `The release resumes the job ${name} to another answer.`);
    }
    jobs[name] = { id, answer, objects };
  }
  return jobs;
}

async function halfDone(root, node, keyspace, job) {
  const release = await modulesOf(
    root,
    ...['core/cassandra/cluster.ts', 'core/embedded/folder-store.ts', 'core/job/compute.ts', 'core/job/job-files.ts'],
    ...['core/job/local-engine.ts', 'core/job/run-task.ts', 'core/job/start.ts'],
  );
  const cluster = await release.Cluster.connect({ hosts: [node.host], port: node.port });
  const local = new release.LocalEngine({});
  try {
    const folder = join(local.engine.folder, 'kept');
    const store = new release.FolderStore(folder, local.engine.folder);
    const [waiting, done] = [[], []];
    const [services, allowance] = conditionsFor(job, {
      store,
      queue: { send: async (tasks) => void waiting.push(...tasks) },
      compute: release.computeWith(local.engine, async () => cluster),
      now: Date.now,
      reducersAtOnce: 1,
    });
    const plan = await release.planJob({ sql: job.sql, options: { ...job.options, keyspace } }, services);
    const id = release.newJobId();
    await new release.JobFiles(store, id).owner.write({ pid: NO_PROCESS });
    await release.startJob(id, job.isCsv ? { ...plan, partsAreCsv: true } : plan, services);
    while (!job.stops(done)) {
      assert(waiting.length > 0, `This job ended before it could be stopped: ${job.sql}`);
      done.push(waiting.shift());
      assert.ifError(await release.runTask(done.at(-1), services, allowance));
    }
    return { id, objects: await packFolder(folder) };
  } finally {
    await local.close();
    await cluster.close();
  }
}

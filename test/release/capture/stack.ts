import { setTimeout as sleep } from 'node:timers/promises';
import { HandRunStack } from '../support/hand-run-stack.ts';
import { finishReports, leaveReports } from './reports.ts';
import { finishJobs, leaveJobs } from './stack-jobs.ts';

/** A stack's bucket and queues at one moment, and what the release goes on to make of them. */
export async function captureStack(root, localStack, node, keyspace) {
  // A watchdog's message is held back for a minute, or until the deadline if that comes sooner.
  const stack = await HandRunStack.open(root, localStack, { node, keyspaces: [keyspace], deadlineSeconds: 1 });
  const jobs = await leaveJobs(root, stack, keyspace);
  const reports = await leaveReports(root, stack, keyspace);
  await sleep(3000);
  await stack.collect();
  const left = { messages: [...stack.waiting], objects: await stack.objects() };
  return {
    ...jobs,
    answers: await finishJobs(stack, jobs),
    ...reports,
    ...(await finishReports(stack, reports)),
    ...left,
  };
}

import { parseRecord } from '../core/job/records/records.ts';
import { taskSchema } from '../core/job/records/tasks.ts';
import { addUsage, NO_USAGE, type Usage } from '../core/job/records/usage.ts';
import { runTask } from '../core/job/steps/run-task.ts';
import { allowanceOf } from './allowance.ts';
import { countIfEnded } from './count-ends.ts';
import { memoryMb, withServices } from './deployment.ts';
import type { Delivery } from './each-message.ts';
import { count, logger } from './telemetry.ts';

export async function workOnTask({ record, attempt, batchSize, remainingMs }: Delivery): Promise<void> {
  const task = parseRecord(taskSchema, record.body, 'task');
  const { job, run, kind } = task;
  const facts = { job, run, kind, attempt, ...(task.kind === 'scan' && { split: task.position }) };
  const allowance = { ...allowanceOf(Date.now(), remainingMs, memoryMb / batchSize), message: record.messageId };
  let usage = NO_USAGE;
  const onUsage = (more: Partial<Usage>): void => void (usage = addUsage(usage, more));

  // A function that is killed writes no last line, so this one says what it was doing.
  logger.info('Task started', facts);
  const failure = await withServices((services) => runTask(task, { ...services, onUsage }, allowance), batchSize);
  logger.info('Task ended', { ...facts, rowsRead: usage.rowsRead, retries: usage.retries, failure: failure?.code });
  if (kind === 'scan') count({ RowsRead: usage.rowsRead, PageRetries: usage.retries });
  // A run can end in any function, but its watchdog always comes by afterwards.
  if (kind === 'watch') await countIfEnded(job, run);
}

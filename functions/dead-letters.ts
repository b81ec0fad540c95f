// Ends the jobs whose messages a queue has given up on.
import { parseRecord } from '../core/job/records.ts';
import { abandonTask } from '../core/job/run-task.ts';
import { taskSchema } from '../core/job/tasks.ts';
import { withServices } from './deployment.ts';
import { forEachMessage } from './each-message.ts';

export const handler = forEachMessage(({ record }) =>
  withServices((services) => abandonTask(parseRecord(taskSchema, record.body, 'task'), services)),
);

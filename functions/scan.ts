// Reads splits from Cassandra, a batch of them at a time.
import { forEachMessage } from './each-message.ts';
import { workOnTask } from './work-on-task.ts';

export const handler = forEachMessage(workOnTask);

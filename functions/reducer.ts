// Turns a job's partials into its result, and runs its watchdog. It never connects to Cassandra.
import { forEachMessage } from './each-message.ts';
import { workOnTask } from './work-on-task.ts';

export const handler = forEachMessage(workOnTask);

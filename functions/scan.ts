// Reads splits from Cassandra, a batch of them at a time, and from a backup that is compared with it.
import { tuneHeapForScans } from '../platform/heap.ts';
import { forEachMessage } from './each-message.ts';
import { workOnTask } from './work-on-task.ts';

tuneHeapForScans();

export const handler = forEachMessage(workOnTask);

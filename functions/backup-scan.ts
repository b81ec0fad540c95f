// Reads one split of a backup. Merging SSTables keeps a core busy, so a second split beside it would only slow both.
import { tuneHeapForScans } from '../platform/heap.ts';
import { forEachMessage } from './each-message.ts';
import { workOnTask } from './work-on-task.ts';

tuneHeapForScans();

export const handler = forEachMessage(workOnTask);

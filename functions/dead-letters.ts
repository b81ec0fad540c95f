// Ends the jobs and reports whose messages a queue has given up on.
import { buryMessage } from './bury-message.ts';
import { forEachMessage } from './each-message.ts';

export const handler = forEachMessage(buryMessage);

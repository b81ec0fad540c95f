// Only the reports' routes use these, so the other functions need not load them.
import { EventBridgeClient } from '@aws-sdk/client-eventbridge';
import { LambdaClient } from '@aws-sdk/client-lambda';
import { CONFIG, watched } from './clients.ts';

export const events = watched(new EventBridgeClient(CONFIG));
/** The planner sends nothing until it has planned. */
export const lambda = watched(
  new LambdaClient({ ...CONFIG, requestHandler: { ...CONFIG.requestHandler, socketTimeout: 60_000 } }),
);

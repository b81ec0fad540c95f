// Starts a job for a report's schedule, for a tick that has waited for others, or for a direct invocation. It also does
// what other parts of the deployment need done with the cluster or the backups.
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import middy from '@middy/core';
import type { Context, SQSEvent } from 'aws-lambda';
import * as z from 'zod';
import { RingscanError } from '../core/errors.ts';
import { parseRecord } from '../core/job/records/records.ts';
import { validateRequest } from '../core/plan/request.ts';
import { validate } from '../core/validate.ts';
import { isPlainObject } from '../core/values/value.ts';
import { measureBackups } from './backup-ages.ts';
import { forEachMessage } from './each-message.ts';
import { DEPLOYMENT } from './queries/callers.ts';
import { asPayload, refuseRoundedNumbers } from './queries/exact-json.ts';
import { idempotencyKeySchema, MOST_WAIT_SECONDS } from './queries/schemas.ts';
import { submit } from './queries/submit.ts';
import { checkTicks, runByHand } from './reports/by-hand.ts';
import { tickSchema, waitingTickSchema } from './reports/messages.ts';
import { dueTick, resumeTick, startRun } from './reports/start-run.ts';
import { logger } from './telemetry.ts';

const onMessages = forEachMessage(({ record }) =>
  resumeTick(parseRecord(waitingTickSchema, record.body, 'waiting tick')),
);

const onInvocation = middy<unknown, unknown>()
  .use(injectLambdaContext(logger))
  .handler((event) => (has(event, 'report') ? startRun(event) : answer(event).catch(withCodeAsName)));

export function handler(event: unknown, context: Context): Promise<unknown> {
  return has(event, 'Records') ? onMessages(event as SQSEvent, context) : onInvocation(event, context);
}

function has<Key extends string>(event: unknown, key: Key): event is Record<Key, unknown> {
  return isPlainObject(event) && key in event;
}

const invocationSchema = z.looseObject({
  idempotencyKey: idempotencyKeySchema.optional(),
  wait: z.int().min(0).max(MOST_WAIT_SECONDS).default(MOST_WAIT_SECONDS),
});

async function answer(event: unknown): Promise<unknown> {
  if (has(event, 'measure')) return measureBackups();
  if (has(event, 'byHand')) return runByHand(dueTick(event.byHand));
  if (has(event, 'check')) return checkTicks(validate(z.array(tickSchema), event.check, 'ticks'));
  return answerInvocation(event);
}

/** Answers a direct invocation as `POST /queries?wait=` would. */
async function answerInvocation(event: unknown): Promise<unknown> {
  const { idempotencyKey, wait, ...request } = validate(invocationSchema, event, 'query');
  const query = validateRequest(request);
  refuseRoundedNumbers(query);
  return asPayload((await submit(query, DEPLOYMENT, idempotencyKey, wait)).json);
}

/** Lambda gives the caller an error's name, as errorType, but not its code. */
function withCodeAsName(error: unknown): never {
  throw error instanceof RingscanError ? Object.assign(new Error(error.message), { name: error.code }) : error;
}

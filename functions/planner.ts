// Starts a job for a report's schedule, or for a direct invocation.
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import middy from '@middy/core';
import { isPlainObject } from '../core/values/value.ts';
import { answerInvocation } from './queries/invocation.ts';
import { startRun } from './reports/start-run.ts';
import { logger } from './telemetry.ts';

export const handler = middy<unknown, unknown>()
  .use(injectLambdaContext(logger))
  .handler((event) => (isPlainObject(event) && 'report' in event ? startRun(event) : answerInvocation(event)));

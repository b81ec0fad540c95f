// Starts a job for a direct invocation.
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import middy from '@middy/core';
import { answerInvocation } from './queries/invocation.ts';
import { logger } from './telemetry.ts';

export const handler = middy().use(injectLambdaContext(logger)).handler(answerInvocation);

// Answers API Gateway, which has already checked the caller's signature.
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import middy from '@middy/core';
import { answerRequest } from './http/answer.ts';
import { logger } from './telemetry.ts';

export const handler = middy(answerRequest).use(injectLambdaContext(logger));

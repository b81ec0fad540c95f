// Answers API Gateway, which has already checked the caller's signature.
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import middy from '@middy/core';
import type { APIGatewayProxyEvent, APIGatewayProxyResult, Context } from 'aws-lambda';
import { RingscanError } from '../../core/errors.ts';
import { settings, store } from '../deployment.ts';
import { type Caller, callerOf, checkAccess } from '../queries/callers.ts';
import { logger } from '../telemetry.ts';
import { CONTRACTS } from './contracts.ts';
import { readRequest, type Request } from './read-request.ts';
import { refusal } from './reply.ts';
import { type Route, ROUTES } from './routes.ts';

/** Where a route names a job, its caller is already known to reach that. */
export type Actions<Routes extends Route> = {
  readonly [R in Routes]: (request: Request<(typeof CONTRACTS)[R]>, caller: Caller) => Promise<APIGatewayProxyResult>;
};

type Handler = (event: APIGatewayProxyEvent, context: Context) => Promise<APIGatewayProxyResult>;

/** A handler that answers any request, and logs who made it. */
export function answering(actions: Partial<Actions<Route>>): Handler {
  const answer: Handler = async (event, context) => {
    const route = `${event.httpMethod} ${event.resource}`;
    const { id, name } = event.pathParameters ?? {};
    const facts = { route, job: id, report: name, caller: event.requestContext.identity.userArn };
    const response = await act(actions, route, event).catch((error: unknown) => {
      const refused = refusal(error, context.awsRequestId);
      if (refused.statusCode >= 500) logger.error('A request failed', { ...facts, error });
      return refused;
    });
    logger.info('Request answered', { ...facts, status: response.statusCode });
    return response;
  };
  return middy(answer).use(injectLambdaContext(logger));
}

async function act(
  actions: Partial<Actions<Route>>,
  wanted: string,
  event: APIGatewayProxyEvent,
): Promise<APIGatewayProxyResult> {
  const route = ROUTES.find((known) => known === wanted);
  const action = route && actions[route];
  if (!action) throw new RingscanError('NOT_FOUND', `There is no route ${wanted}.`);
  const request = readRequest(CONTRACTS[route], event);
  const caller = callerOf(event.requestContext.identity, settings.operators);
  if (route.includes('{id}')) await checkAccess(event.pathParameters!.id!, caller, store);
  // The compiler cannot see that both look-ups are by the same route.
  return action(request as never, caller);
}

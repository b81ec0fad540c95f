import { Validations } from 'aws-cdk-lib';
import { AuthorizationType, EndpointType, LambdaIntegration, ResponseType, RestApi } from 'aws-cdk-lib/aws-apigateway';
import type { Construct } from 'constructs';
import { partsOf, QUERY_ROUTES, REPORT_ROUTES, STAGE } from '../functions/http/routes.ts';
import type { Functions } from './functions.ts';

const OWN_LOG =
  "API Gateway logs through one role for the whole region, which a construct must not take over. The API function logs each request's caller, route and status.";

const WAIVED = {
  APIG1: OWN_LOG,
  APIG6: OWN_LOG,
  APIG2: 'The function checks every request, with the schemas that make the OpenAPI document.',
  APIG3: 'Every route needs an IAM signature and is throttled, and a filter for SQL in bodies would block the product.',
  COG4: 'Callers are IAM principals, not Cognito users.',
};

export function createApi(scope: Construct, name: string, functions: Functions, requestsPerSecond: number): RestApi {
  const api = new RestApi(scope, 'Http', {
    restApiName: name,
    description: 'ringscan: analytical SQL over Cassandra',
    endpointTypes: [EndpointType.REGIONAL],
    cloudWatchRole: false,
    defaultMethodOptions: { authorizationType: AuthorizationType.IAM },
    deployOptions: {
      stageName: STAGE,
      throttlingRateLimit: requestsPerSecond,
      throttlingBurstLimit: 2 * requestsPerSecond,
    },
  });

  for (const [routes, handler] of [
    [QUERY_ROUTES, functions.api],
    [REPORT_ROUTES, functions.reportsApi],
  ] as const) {
    const integration = new LambdaIntegration(handler, { allowTestInvoke: false });
    for (const { method, path } of routes.map(partsOf)) api.root.resourceForPath(path).addMethod(method, integration);
  }

  const message = `The limit is ${requestsPerSecond} requests a second. Try again shortly.`;
  api.addGatewayResponse('Throttled', {
    type: ResponseType.THROTTLED,
    statusCode: '429',
    templates: { 'application/json': JSON.stringify({ error: { code: 'LIMIT_EXCEEDED', message } }) },
  });

  for (const [rule, reason] of Object.entries(WAIVED))
    Validations.of(api).acknowledge({ id: `AwsSolutions-${rule}`, reason });
  return api;
}

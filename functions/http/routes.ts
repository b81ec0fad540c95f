/** The construct declares these to API Gateway, and the compiler holds each to a contract and an action. */
export const QUERY_ROUTES = [
  'POST /queries',
  'GET /queries',
  'GET /queries/{id}',
  'DELETE /queries/{id}',
  'GET /queries/{id}/rows',
  'GET /queries/{id}/download',
  'POST /queries/{id}/resume',
  'POST /batches',
  'POST /explain',
  'GET /tables',
  'GET /openapi.json',
] as const;

/** These ask EventBridge, which a function in a VPC has no way to, so they have a function of their own. */
export const REPORT_ROUTES = [
  'GET /reports',
  'GET /reports/{name}',
  'GET /reports/{name}/status',
  'POST /reports/{name}/runs',
] as const;

export const ROUTES = [...QUERY_ROUTES, ...REPORT_ROUTES] as const;

export const STAGE = 'v1';

export type Route = (typeof ROUTES)[number];

export function partsOf(route: Route): { method: string; path: string } {
  const [method, path] = route.split(' ') as [string, string];
  return { method, path };
}

// How a function in a VPC reaches AWS: by the names of the deployment's own endpoints, or else as the VPC routes it.
import { RingscanError } from '../../core/errors.ts';

export const SERVICES = {
  s3: { name: 'S3', variable: 'RINGSCAN_ENDPOINT_S3' },
  sqs: { name: 'SQS', variable: 'RINGSCAN_ENDPOINT_SQS' },
  secretsManager: { name: 'Secrets Manager', variable: 'RINGSCAN_ENDPOINT_SECRETS' },
  keyspaces: { name: 'Amazon Keyspaces', variable: 'RINGSCAN_ENDPOINT_KEYSPACES' },
} as const;

export type Service = keyof typeof SERVICES;

/** Two timeouts take six seconds, which leaves the API time to say so. */
const TIMEOUTS_TO_BE_SURE = 2;

/** The variable holds an endpoint's DNS entry as CloudFormation gives it: `zone:name`. S3's name starts with `*.`. */
export function hostOf(service: Service, variables = process.env): string | undefined {
  return variables[SERVICES[service].variable]?.split(':').at(-1)!.replace(/^\*\./, 'bucket.');
}

export function endpointOf(service: Service): string | undefined {
  const host = hostOf(service);
  return host && `https://${host}`;
}

/** A service that has answered before is having a bad moment. One that never has most likely has no route. */
export function noticeIfNeverReached(
  service: Service,
): <Call, Answer>(next: (call: Call) => Promise<Answer>) => (call: Call) => Promise<Answer> {
  let isReached = false;
  return (next) => {
    let timeouts = 0;
    return async (call) => {
      try {
        const answer = await next(call);
        isReached = true;
        return answer;
      } catch (error) {
        isReached ||= '$response' in (error as object);
        if (isReached || !isUnrouted(error) || ++timeouts < TIMEOUTS_TO_BE_SURE) throw error;
        // With the timeout as its cause, the SDK would go on trying.
        throw new RingscanError(
          'SETUP',
          `The function cannot connect to ${SERVICES[service].name}. In a VPC, it needs a NAT gateway or an endpoint that admits it: turn on the deployment's own, endpoints.${service}.`,
        );
      }
    };
  };
}

function isUnrouted(error: unknown): boolean {
  const { name, code = '', message } = error as NodeJS.ErrnoException;
  return (
    ['ENETUNREACH', 'EHOSTUNREACH'].includes(code) ||
    (name === 'TimeoutError' && /establish a connection/.test(message))
  );
}

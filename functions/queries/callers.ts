// Who makes a request, and whose jobs they may reach. A job belongs to the caller that started it.
import type { APIGatewayEventIdentity } from 'aws-lambda';
import { RingscanError } from '../../core/errors.ts';
import { type JobFilter, type JobList, listJobs } from '../../core/job/listing.ts';
import { JobFiles } from '../../core/job/records/job-files.ts';
import { noSuchJob } from '../../core/job/records/runs.ts';
import type { Store } from '../../core/job/records/store.ts';
import type { Compute, Services } from '../../core/job/services.ts';
import type { Inspecting } from '../../core/job/status.ts';

export interface Caller {
  /** What its jobs record. */
  readonly name: string;
  /** Whether it reaches every job. */
  readonly isOperator: boolean;
}

/**
 * A schedule, or whoever may invoke a function directly, since Lambda does not say who did. API Gateway names the
 * signer of every request, but LocalStack's does not, so all of its requests are this caller's too.
 */
export const DEPLOYMENT: Caller = { name: 'deployment', isOperator: false };

/** Unlike other refusals of access, this one is of the caller. */
export class NotAnOperator extends RingscanError {}

const SESSION = /^arn:([\w-]+):sts::(\d+):assumed-role\/([^/]+)\/.+$/;
/** IAM Identity Center names each session of its roles after the person who signed in. */
const PERSONAL_ROLE = /:assumed-role\/AWSReservedSSO_/;

/**
 * The sessions of a role are one caller: whoever assumes it chooses the session's name, and the SDKs choose a new one
 * for each process. They are told apart only where AWS itself says who is behind one.
 */
export function callerOf(
  { userArn, cognitoIdentityId }: Partial<APIGatewayEventIdentity>,
  operators: readonly string[] = [],
): Caller {
  if (!userArn) return DEPLOYMENT;
  const principal = userArn.replace(SESSION, 'arn:$1:iam::$2:role/$3');
  const own = PERSONAL_ROLE.test(userArn) ? userArn : principal;
  const named = new Set(operators.map(comparable));
  return {
    name: cognitoIdentityId ? `${own} ${cognitoIdentityId}` : own,
    isOperator: named.has(comparable(principal)) || named.has(comparable(own)),
  };
}

/** A session's ARN lacks its role's path, and IAM's names are unique whatever their path and case. */
function comparable(arn: string): string {
  return arn.replace(/:(role|user)\/.*\//, ':$1/').toLowerCase();
}

/** Fails for another caller's job just as for one that does not exist. */
export async function checkAccess(id: string, caller: Caller, store: Store): Promise<void> {
  const summary = await new JobFiles(store, id).summary.read();
  if (!summary || !reaches(caller, summary)) throw noSuchJob(id);
}

/** A job from before callers were recorded is open to whoever has its id, so that a client can see it through. */
function reaches({ name, isOperator }: Caller, job: { readonly caller?: string }): boolean {
  return isOperator || job.caller === undefined || job.caller === name;
}

/** The most recent jobs. Those that record no caller are listed for no signer but an operator. */
export function jobsOf(caller: Caller, filter: JobFilter, inspecting: Inspecting): Promise<JobList> {
  const seesAll = caller.isOperator || caller === DEPLOYMENT;
  return listJobs(filter, inspecting, {
    caller: seesAll ? undefined : caller.name,
    isShown: (job) => reaches(caller, job),
  });
}

/** The deployment is whoever could hand the planner any report anyway. */
export function requireOperator(caller: Caller, deed: string): void {
  if (caller.isOperator || caller === DEPLOYMENT) return;
  throw new NotAnOperator(
    'ACCESS_DENIED',
    `Only an operator may ${deed}, and the deployment's operators do not include ${caller.name}.`,
  );
}

/** The same services, whose plans read only the results of jobs that the caller reaches. */
export function planningFor(caller: Caller, services: Services): Services {
  const { compute, store } = services;
  const plan: Compute['plan'] = (work) =>
    compute.plan({
      ...work,
      snapshotColumns: (job) => checkAccess(job, caller, store).then(() => work.snapshotColumns(job)),
    });
  return { ...services, compute: { ...compute, plan } };
}

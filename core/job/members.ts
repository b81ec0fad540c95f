// A batch is one job that only scans, for several others, its members. Each member has a whole plan of its own, which
// it runs only if it is resumed. Otherwise it begins at stage 1, with the relations that the batch wrote for it.
import { mapConcurrently } from '../concurrently.ts';
import type { ErrorCode } from '../errors.ts';
import { computingsOf } from '../plan/plan.ts';
import { JobFiles } from './job-files.ts';
import type { Unit } from './lanes.ts';
import { REQUESTS_AT_ONCE } from './results.ts';
import type { Running } from './running.ts';
import type { Services } from './services.ts';

export type Failure = { readonly code: ErrorCode; readonly message: string };

/** Those that have failed or were cancelled, and need no more rows. */
export async function endedMembers({ plan, services }: Running): Promise<Set<string>> {
  const jobs = (plan.members ?? []).map(({ job }) => job);
  const ended = await mapConcurrently(jobs, REQUESTS_AT_ONCE, async (job) => {
    const files = new JobFiles(services.store, job);
    return (await files.outcome(1).read()) !== undefined || !(await files.summary.read());
  });
  return new Set(jobs.filter((_, at) => ended[at]));
}

export async function failMembers(
  jobs: readonly string[],
  { code, message }: Failure,
  { store, now }: Pick<Services, 'store' | 'now'>,
): Promise<void> {
  const outcome = { state: 'failed', endedAt: new Date(now()).toISOString(), error: { code, message } } as const;
  await mapConcurrently([...new Set(jobs)], REQUESTS_AT_ONCE, (job) =>
    new JobFiles(store, job).outcome(1).create(outcome),
  );
}

/** The job that keeps a relation's parts. A member's outlast its batch. */
export function ownerOf(relation: string | undefined, unit: Unit, { files, services }: Running): JobFiles {
  const computings = 'inputs' in unit ? [] : computingsOf(unit);
  const { member } = computings.find(({ output }) => output.name === (relation ?? unit.output.name)) ?? {};
  return member === undefined ? files : new JobFiles(services.store, member);
}

// Lists recent jobs, in a number of requests that does not grow with those that are left out.
import * as z from 'zod';
import { sumOf } from './cost.ts';
import { JobFiles } from './records/job-files.ts';
import {
  jobsAmong,
  keyAfter,
  listEnd,
  RECENT_PREFIX,
  recentFolders,
  type RecentJob,
  recentPrefixOf,
  type RunEnd,
} from './records/recent.ts';
import { REQUESTS_AT_ONCE } from './records/results.ts';
import { findStatus, type Inspecting, type JobStatus, statusSchema } from './status.ts';

export const MOST_LISTED = 200;
const KEYS_PER_REQUEST = 1000;
/** One call goes through about 25,000 jobs, and reads the records of this many beyond those that it lists. */
const MOST = { requestsForKeys: 50, unknownJobs: 300 };

export const jobListSchema = z.object({
  jobs: z.array(statusSchema),
  total: z
    .object({
      jobs: z.int(),
      removed: z.int().optional().describe('With `since` and no `state`: the removed jobs whose cost is counted too.'),
      dollars: z.number(),
      isPartial: z.literal(true).optional().describe('Set if there were too many jobs to count them all.'),
    })
    .describe('Of the jobs that are listed. With `since`, also of those beyond the limit.'),
  next: z.string().optional().describe('The cursor of older jobs, if there may be any.'),
});

export type JobList = z.infer<typeof jobListSchema>;

export interface JobFilter {
  readonly limit: number;
  readonly state?: readonly JobStatus['state'][];
  /** Milliseconds since 1970. */
  readonly since?: number;
  readonly cursor?: string;
}

interface Audience {
  /** Default everyone's jobs. */
  readonly caller?: string;
  readonly isShown?: (job: JobStatus) => boolean;
}

/** Newest first. */
export async function listJobs(filter: JobFilter, inspecting: Inspecting, audience: Audience = {}): Promise<JobList> {
  const { limit, since } = filter;
  const { caller, isShown = () => true } = audience;
  const prefix = caller === undefined ? RECENT_PREFIX : recentPrefixOf(caller);
  const isWanted = ({ state }: Pick<JobStatus, 'state'>): boolean => filter.state?.includes(state) ?? true;
  const [jobs, costs, ofRemoved] = [[] as JobStatus[], [] as number[], [] as number[]];
  let [reached, lastListed, unknownJobs] = [filter.cursor, filter.cursor, 0];

  const listed = (hasMore: boolean, isPartial = false): JobList => ({
    jobs,
    total: {
      jobs: costs.length,
      ...(ofRemoved.length > 0 && { removed: ofRemoved.length }),
      dollars: sumOf([...costs, ...ofRemoved]),
      ...(isPartial && since !== undefined && { isPartial }),
    },
    next: hasMore || costs.length > jobs.length ? (jobs.length < limit ? reached : lastListed) : undefined,
  });

  for (let requests = 0; requests < MOST.requestsForKeys; requests++) {
    const keys = await inspecting.store.list(prefix, KEYS_PER_REQUEST, reached && keyAfter(prefix, reached));
    const page = jobsAmong(keys, prefix);
    const recent = page.filter(({ startedAt }) => startedAt >= (since ?? 0));
    if (since !== undefined && !filter.state) ofRemoved.push(...recent.flatMap(({ spent }) => spent ?? []));
    for (
      const left = recent.filter(({ end, spent }) => spent === undefined && (!end || isWanted(end)));
      left.length > 0;
    ) {
      const room = limit - jobs.length;
      if (room === 0 && since === undefined) return listed(true);
      if (unknownJobs >= MOST.unknownJobs) return listed(true, true);
      const some = left.splice(0, Math.min(room || Infinity, REQUESTS_AT_ONCE));
      // Past the limit, a job whose keys say how it ended is only counted.
      const isRead = ({ end }: RecentJob): boolean => room > 0 || !end;
      const statuses = await Promise.all(some.map((job) => (isRead(job) ? findStatus(job.id, inspecting) : undefined)));
      for (const [at, job] of some.entries()) {
        const status = statuses[at];
        const counts = status !== undefined && isWanted(status) && isShown(status);
        reached = job.position;
        if (counts || !isRead(job)) costs.push(status?.cost.dollars ?? job.end!.dollars);
        if (counts && room > 0) {
          jobs.push(status);
          lastListed = job.position;
        } else if (isRead(job)) unknownJobs++;
      }
    }
    // The callers' own lists follow that of all jobs.
    if (keys.length < KEYS_PER_REQUEST || page.length === 0 || recent.length < page.length) return listed(false);
    reached = page.at(-1)!.position;
  }
  return listed(true, true);
}

/** Enters a run that has ended in the lists. Only the first call gives it, with what it added to its job's cost. */
export async function recordEnd(
  id: string,
  run: number,
  inspecting: Inspecting,
): Promise<(RunEnd & { readonly isShared: boolean }) | undefined> {
  const { store } = inspecting;
  const files = new JobFiles(store, id);
  const outcome = await files.outcome(run).read();
  const [summary, status] = outcome ? await Promise.all([files.summary.read(), findStatus(id, inspecting)]) : [];
  if (!outcome || !summary || !status) return undefined;
  const [job] = jobsAmong(await store.list(recentFolders(id, summary)[0]!));
  if (!job || job.ends.some((each) => each.run === run)) return undefined;
  const end = { run, state: outcome.state, dollars: status.cost.dollars };
  if (!(await listEnd(store, id, summary, end))) return undefined;
  const before = Math.max(0, ...job.ends.map(({ dollars }) => dollars));
  return { ...end, dollars: Math.max(0, end.dollars - before), isShared: summary.members !== undefined };
}

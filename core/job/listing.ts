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
  const prefix = audience.caller === undefined ? RECENT_PREFIX : recentPrefixOf(audience.caller);
  const listing = new Listing(filter, inspecting, audience);
  for (let requests = 0; requests < MOST.requestsForKeys; requests++) {
    const keys = await inspecting.store.list(
      prefix,
      KEYS_PER_REQUEST,
      listing.reached && keyAfter(prefix, listing.reached),
    );
    const page = jobsAmong(keys, prefix);
    const recent = page.filter(({ startedAt }) => startedAt >= (filter.since ?? 0));
    if (!(await listing.add(recent))) break;
    // The callers' own lists follow that of all jobs.
    if (keys.length < KEYS_PER_REQUEST || page.length === 0 || recent.length < page.length) return listing.result(true);
  }
  return listing.result(false);
}

class Listing {
  /** The position of the last job that was dealt with. */
  reached: string | undefined;
  readonly #filter: JobFilter;
  readonly #inspecting: Inspecting;
  readonly #audience: Audience;
  readonly #jobs: JobStatus[] = [];
  /** Of each job that counts, whether or not there is room to list it. */
  readonly #costs: number[] = [];
  readonly #costsOfRemoved: number[] = [];
  #lastListed: string | undefined;
  #unknownJobs = 0;

  constructor(filter: JobFilter, inspecting: Inspecting, audience: Audience) {
    this.#filter = filter;
    this.#inspecting = inspecting;
    this.#audience = audience;
    this.reached = filter.cursor;
  }

  /** Says whether it took them all. */
  async add(recent: readonly RecentJob[]): Promise<boolean> {
    const { limit, since, state } = this.#filter;
    if (since !== undefined && !state) this.#costsOfRemoved.push(...recent.flatMap(({ spent }) => spent ?? []));
    const left = recent.filter(({ end, spent }) => spent === undefined && (!end || this.#wants(end)));
    while (left.length > 0) {
      const room = limit - this.#jobs.length;
      if ((room === 0 && since === undefined) || this.#unknownJobs >= MOST.unknownJobs) return false;
      const some = left.splice(0, Math.min(room || Infinity, REQUESTS_AT_ONCE));
      // Past the limit, a job whose keys say how it ended is only counted.
      const found = await Promise.all(
        some.map(({ id, end }) => (room === 0 && end) || findStatus(id, this.#inspecting)),
      );
      some.forEach(({ position }, at) => this.#take(position, found[at]));
    }
    this.reached = recent.at(-1)?.position ?? this.reached;
    return true;
  }

  result(isAtEnd: boolean): JobList {
    const [jobs, costs, removed] = [this.#jobs, this.#costs, this.#costsOfRemoved];
    const total = {
      jobs: costs.length,
      ...(removed.length > 0 && { removed: removed.length }),
      dollars: sumOf([...costs, ...removed]),
      ...(!isAtEnd && this.#filter.since !== undefined && { isPartial: true as const }),
    };
    if (isAtEnd && costs.length === jobs.length) return { jobs, total };
    return { jobs, total, next: jobs.length < this.#filter.limit ? this.reached : this.#lastListed };
  }

  #take(position: string, found: JobStatus | RunEnd | undefined): void {
    this.reached = position;
    if (found && 'dollars' in found) return void this.#costs.push(found.dollars);
    const counts = found !== undefined && this.#wants(found) && (this.#audience.isShown?.(found) ?? true);
    if (counts) this.#costs.push(found.cost.dollars);
    if (counts && this.#jobs.length < this.#filter.limit) {
      this.#jobs.push(found);
      this.#lastListed = position;
    } else this.#unknownJobs++;
  }

  #wants({ state }: Pick<JobStatus, 'state'>): boolean {
    return this.#filter.state?.includes(state) ?? true;
  }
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

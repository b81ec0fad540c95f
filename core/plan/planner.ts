import { RingscanError } from '../errors.ts';
import type { PlanOptions } from '../sources/source.ts';
import { readFunctions } from '../sql/functions.ts';
import { partitionColumns } from '../values/dataset.ts';
import { type Draft, draftQuery, givenBy, typeQuery } from './draft.ts';
import { withHints } from './passes/syntax/hints.ts';
import { type Plan, plannedSplits } from './plan.ts';
import { readableSql } from './readable-sql.ts';
import { fingerprintOf, LIMITS, type QueryRequest } from './request.ts';
import { planScans } from './scans/plan-scans.ts';
import type { Planning } from './stand-in.ts';
import { planWhole, type WholePlan } from './whole.ts';

type Surroundings = Omit<Planning, 'functions' | 'nextName'>;

/** Queries with equal options. One alone is a batch too. */
export interface Batch {
  readonly requests: readonly { readonly job: string; readonly request: QueryRequest }[];
  readonly startedAt: string;
  /** Set if even one query needs a job that scans for it, because its stored plan names that job. */
  readonly mustShare?: boolean;
  /** Set if there is one query, and it need not be a job. */
  readonly mayRunWhole?: boolean;
}

export interface BatchPlan {
  /** For each request, the plan that it would have alone, or why it has none. */
  readonly plans: readonly (Plan | RingscanError)[];
  /** The job that scans for all that have one, if there are several. */
  readonly shared?: Plan;
  /** In place of any other. */
  readonly whole?: WholePlan;
}

export async function planBatch(
  { requests, startedAt, mustShare, mayRunWhole }: Batch,
  surroundings: Surroundings,
): Promise<BatchPlan> {
  const planning = await planningIn(surroundings);
  const plans: (Plan | RingscanError)[] = [];
  const drafts: (Draft & { job: string })[] = [];
  let whole: WholePlan | undefined;
  for (const { job, request } of requests) {
    try {
      await withHints(request.sql, async () => {
        const typed = await typeQuery(request, planning, startedAt);
        if (mayRunWhole) whole = await planWhole(typed, planning, optionsOf(request, planning), startedAt);
        if (whole) return;
        const draft = await draftQuery(typed, planning);
        plans.push(await planOf(request, draft, planning, startedAt));
        drafts.push({ ...draft, job });
      });
    } catch (error) {
      if (!(error instanceof RingscanError) || error.code === 'CANCELLED') throw error;
      plans.push(error);
    }
  }
  if (drafts.length < (mustShare ? 1 : 2)) return { plans, whole };

  const locals = drafts.flatMap((draft) => draft.locals ?? []);
  const all: Draft = {
    references: drafts.flatMap(({ references, job }) => references.map((each) => ({ ...each, member: job }))),
    snapshots: drafts.flatMap(({ snapshots }) => snapshots),
    locals: locals.length > 0 ? locals : undefined,
    reduce: '',
    columns: [],
  };
  const sql = `-- The shared scans of ${drafts.map(({ job }) => job).join(', ')}`;
  const shared = await planOf({ sql, options: requests[0]?.request.options }, all, planning, startedAt);
  const members = drafts.map(({ job, reduce, reads, columns }) => ({ job, reduce, reads, columns }));
  return { plans, shared: { ...shared, members } };
}

async function planningIn(surroundings: Surroundings): Promise<Planning> {
  const counts = new Map<string, number>();
  const nextName = (kind: string): string => `${kind}_${counts.set(kind, (counts.get(kind) ?? 0) + 1).get(kind)}`;
  return { ...surroundings, nextName, functions: await readFunctions(surroundings.session) };
}

function optionsOf({ options = {} }: QueryRequest, { catalog }: Pick<Planning, 'catalog'>): PlanOptions {
  const { concurrency = catalog.concurrency, consistency = catalog.consistency ?? 'LOCAL_ONE' } = options;
  return { ...options, concurrency, consistency };
}

async function planOf(
  request: QueryRequest,
  { references, ...draft }: Draft,
  { catalog }: Planning,
  startedAt: string,
): Promise<Plan> {
  const options = optionsOf(request, { catalog });
  const { concurrency, consistency, splits, maxRowsPerSecond } = options;
  const scans = await planScans(references, givenBy(draft), catalog, options);
  refuseIfTooMany(plannedSplits({ scans }));
  const starting = scans.reduce((sum, scan) => sum + scan.splits.length, 0);
  return {
    sql: readableSql(request),
    startedAt,
    backup: catalog.backup,
    consistency,
    concurrency,
    lanesPerSplit: splits === undefined ? Math.max(Math.floor(concurrency / Math.max(starting, 1)), 1) : 1,
    maxRowsPerSecond,
    scans,
    stage: 0,
    exchanges: [],
    finished: [],
    ...draft,
    format: request.format === 'none' ? undefined : request.format,
    dataset: request.export && { partitionBy: partitionColumns(draft.columns, request.export.partitionBy) },
    fingerprint: fingerprintOf(request),
  };
}

function refuseIfTooMany(splits: number): void {
  if (splits <= LIMITS.splits) return;
  throw new RingscanError(
    'LIMIT_EXCEEDED',
    `This job would have ${splits} splits, and the limit is ${LIMITS.splits}. Ask for fewer.`,
  );
}

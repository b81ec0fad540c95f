// What to do about a page that failed. Consistency is never lowered.
import type { Backend } from '../cassandra/backends.ts';
import type { Trouble } from '../cassandra/failures.ts';
import type { Scan, Split } from '../plan/plan.ts';

/** The failures of one page so far. */
export interface Streak {
  readonly failures: number;
  readonly timeouts: number;
  /** Apart, so that a long overload does not use up the patience for a lost connection. */
  readonly waitedMs: Readonly<Partial<Record<Trouble, number>>>;
}

export const NO_FAILURES: Streak = { failures: 0, timeouts: 0, waitedMs: {} };

export type Move =
  | { readonly kind: 'retry'; readonly split: Split; readonly waitMs: number; readonly streak: Streak }
  | { readonly kind: 'cut'; readonly split: Split }
  | { readonly kind: 'fail'; readonly advice: string };

export interface Failure {
  readonly trouble: Trouble;
  readonly backend: Backend;
  /** A delay that the server asked for. */
  readonly retryAfterMs?: number;
  /** From 0 to 1, so that scans that failed together do not return together. */
  readonly jitter: number;
}

/** Below this, a smaller page helps less than dropping the filters that make the server read on to fill it. */
const SMALL_PAGE = 100;
const SHRINK_BY = 5;
const MOST_CUTS = 8;
const FIRST_WAIT_MS = 50;
const LONGEST_WAIT_MS = 5000;
const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 1000;
/** How long a node may be away, or a cluster overloaded, before the job gives up. */
const PATIENCE_MS = { unavailable: 60_000, overloaded: 600_000 };
/** One timeout can be bad luck, and several in a row on a faulty network too. */
const TIMEOUTS_BEFORE_LIGHTENING = 2;

export function recover(scan: Scan, split: Split, before: Streak, failure: Failure): Move {
  const { backend, retryAfterMs = 0, jitter } = failure;
  const trouble = failure.trouble === 'timeout' && backend.timeoutsAreThrottling ? 'overloaded' : failure.trouble;
  // Elsewhere a paging state fits only the query that made it, so only a query that has not begun can change.
  const canChange = backend.pagesByPosition || split.pagingState === undefined;
  const canRelax = canChange && scan.relaxed !== undefined && !split.relaxed;
  const backOff = Math.min(FIRST_WAIT_MS * 2 ** before.failures, LONGEST_WAIT_MS) * (0.5 + jitter / 2);
  const waitedMs = before.waitedMs[trouble] ?? 0;
  const retry = (next: Split, waitMs: number, timeouts = before.timeouts): Move => ({
    kind: 'retry',
    split: next,
    waitMs,
    streak: { failures: before.failures + 1, timeouts, waitedMs: { ...before.waitedMs, [trouble]: waitedMs + waitMs } },
  });

  switch (trouble) {
    case 'refused':
      return { kind: 'fail', advice: '' };
    case 'no-filtering':
      return canRelax ? retry({ ...split, relaxed: true }, 0) : { kind: 'fail', advice: '' };
    case 'overloaded':
    case 'unavailable':
      if (waitedMs < PATIENCE_MS[trouble])
        return retry(trouble === 'overloaded' ? slowed(split) : split, retryAfterMs + backOff);
      return { kind: 'fail', advice: `The cluster stayed ${trouble} for ${Math.round(waitedMs / 1000)} s.` };
    case 'timeout':
    case 'too-heavy': {
      if (trouble === 'timeout' && before.timeouts + 1 < TIMEOUTS_BEFORE_LIGHTENING)
        return retry(split, backOff, before.timeouts + 1);
      const lighter = lighten(split, split.pageSize ?? scan.pageSize, canRelax);
      if (lighter) return retry(lighter, trouble === 'timeout' ? backOff : 0, 0);
      if (canChange && canCut(split)) return { kind: 'cut', split: { ...split, cuts: (split.cuts ?? 0) + 1 } };
      const advice =
        'It fails even a row at a time. The likely cause is a long run of tombstones, which compaction clears.';
      return { kind: 'fail', advice };
    }
  }
}

function lighten(split: Split, pageSize: number, canRelax: boolean): Split | undefined {
  if (pageSize <= SMALL_PAGE && canRelax) return { ...split, relaxed: true };
  return pageSize > 1 ? { ...split, pageSize: Math.ceil(pageSize / SHRINK_BY) } : undefined;
}

function slowed(split: Split): Split {
  return { ...split, pauseMs: Math.min(2 * (split.pauseMs ?? FIRST_PAUSE_MS), LONGEST_PAUSE_MS) };
}

function canCut(split: Split): boolean {
  return split.kind === 'range' && BigInt(split.end) - BigInt(split.start) > 1n && (split.cuts ?? 0) < MOST_CUTS;
}

/** After a page that came without trouble, the page size and the pace return a step toward the plan's. */
export function recovered(scan: Scan, split: Split): Split {
  const pageSize = Math.ceil((split.pageSize ?? Infinity) * 1.25);
  const pauseMs = (split.pauseMs ?? 0) / 2;
  return {
    ...split,
    pageSize: pageSize < scan.pageSize ? pageSize : undefined,
    pauseMs: pauseMs >= FIRST_PAUSE_MS ? pauseMs : undefined,
  };
}

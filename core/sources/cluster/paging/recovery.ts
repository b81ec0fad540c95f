// What to do about a page that failed. Consistency is never lowered.
import { backOffMs } from '../../../retry.ts';
import type { ClusterRead } from '../../reads.ts';
import type { Split } from '../../split.ts';
import type { Backend } from '../connection/backends.ts';
import type { FailureKind } from '../connection/failures.ts';
import { BACK_OFF, longerPause, RETRY_BUDGET_MS, shorterPause } from '../connection/retry-policy.ts';
import { pageSizeFor } from './page-size.ts';

/** The failures of one page so far. */
export interface Streak {
  readonly failures: number;
  readonly timeouts: number;
  /** Apart, so that a long overload does not use up the patience for a lost connection. */
  readonly waitedMs: Readonly<Partial<Record<FailureKind, number>>>;
}

export const NO_FAILURES: Streak = { failures: 0, timeouts: 0, waitedMs: {} };

export type RecoveryAction =
  | { readonly kind: 'retry'; readonly split: Split; readonly waitMs: number; readonly streak: Streak }
  | { readonly kind: 'cut'; readonly split: Split }
  | { readonly kind: 'fail'; readonly advice: string };

export interface Failure {
  readonly trouble: FailureKind;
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
/** One timeout can be bad luck, and several in a row on a faulty network too. */
const TIMEOUTS_BEFORE_LIGHTENING = 2;

export function recover(scan: ClusterRead, split: Split, before: Streak, failure: Failure): RecoveryAction {
  const { backend, retryAfterMs = 0, jitter } = failure;
  const trouble = failure.trouble === 'timeout' && backend.timeoutsAreThrottling ? 'overloaded' : failure.trouble;
  // Elsewhere a paging state fits only the query that made it, so only a query that has not begun can change.
  const canChange = backend.pagesByPosition || split.pagingState === undefined;
  const plainer = canChange ? oneStepPlainer(scan, split) : undefined;
  const backOff = backOffMs(before.failures, BACK_OFF, jitter);
  const waitedMs = before.waitedMs[trouble] ?? 0;
  const retry = (next: Split, waitMs: number, timeouts = before.timeouts): RecoveryAction => ({
    kind: 'retry',
    split: next,
    waitMs,
    streak: { failures: before.failures + 1, timeouts, waitedMs: { ...before.waitedMs, [trouble]: waitedMs + waitMs } },
  });

  switch (trouble) {
    case 'refused':
      return { kind: 'fail', advice: '' };
    case 'too-clever':
      return plainer ? retry(plainer, 0) : { kind: 'fail', advice: '' };
    case 'overloaded':
    case 'unavailable':
      if (waitedMs < RETRY_BUDGET_MS[trouble])
        return retry(trouble === 'overloaded' ? slowed(split) : split, retryAfterMs + backOff);
      return { kind: 'fail', advice: `The cluster stayed ${trouble} for ${Math.round(waitedMs / 1000)} s.` };
    case 'timeout':
    case 'too-heavy': {
      if (trouble === 'timeout' && before.timeouts + 1 < TIMEOUTS_BEFORE_LIGHTENING)
        return retry(split, backOff, before.timeouts + 1);
      // Without its slice, a partition is only more to read. Without its index, a range may be readable.
      const isLighter = !plainer?.plain || split.kind === 'range';
      const lighter = lighten(split, pageSizeFor(scan, split), isLighter ? plainer : undefined);
      if (lighter) return retry(lighter, trouble === 'timeout' ? backOff : 0, 0);
      if (canChange && canCut(split)) return { kind: 'cut', split: { ...split, cuts: (split.cuts ?? 0) + 1 } };
      const advice =
        'It fails even a row at a time. The likely cause is a long run of tombstones, which compaction clears. ' +
        `To find them, run ringscan backups report on a backup, or query ${scan.keyspace}."${scan.table}$partitions" there.`;
      return { kind: 'fail', advice };
    }
  }
}

/** The ladder is: the planned CQL, then that without what needs filtering, then nothing but the range or one key. */
function oneStepPlainer(scan: ClusterRead, split: Split): Split | undefined {
  if (scan.relaxed && !split.relaxed && !split.plain) return { ...split, relaxed: true };
  if (!scan.plain || split.plain) return undefined;
  if (split.kind === 'range') return { ...split, plain: true };
  // A paging state is a position among the keys of its own query.
  const begun = split.pagingState === undefined ? 0 : 1;
  const apart = split.keys
    .slice(begun)
    .flatMap((values) => (Array.isArray(values[0]) ? values[0].map((key) => [[key]]) : [values]));
  return { ...split, plain: true, keys: [...split.keys.slice(0, begun), ...apart] };
}

function lighten(split: Split, pageSize: number, plainer: Split | undefined): Split | undefined {
  if (pageSize <= SMALL_PAGE && plainer) return plainer;
  return pageSize > 1 ? { ...split, pageSize: Math.ceil(pageSize / SHRINK_BY) } : undefined;
}

function slowed(split: Split): Split {
  return { ...split, pauseMs: longerPause(split.pauseMs) };
}

function canCut(split: Split): boolean {
  return split.kind === 'range' && BigInt(split.end) - BigInt(split.start) > 1n && (split.cuts ?? 0) < MOST_CUTS;
}

/** After a page that came without trouble, the page size and the pace return a step toward the plan's. */
export function recovered(scan: ClusterRead, split: Split): Split {
  const pageSize = Math.ceil((split.pageSize ?? Infinity) * 1.25);
  return {
    ...split,
    pageSize: pageSize < scan.pageSize ? pageSize : undefined,
    pauseMs: shorterPause(split.pauseMs),
  };
}

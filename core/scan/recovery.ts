// What to do about a page that failed. Consistency is never lowered.
import type { Trouble } from '../cassandra/failures.ts';
import type { Scan, Split } from '../plan/plan.ts';

/** The failures of one page so far. */
export interface Streak {
  readonly failures: number;
  readonly timeouts: number;
  readonly waitedMs: number;
}

export const NO_FAILURES: Streak = { failures: 0, timeouts: 0, waitedMs: 0 };

export type Move =
  | { readonly kind: 'retry'; readonly split: Split; readonly waitMs: number; readonly streak: Streak }
  | { readonly kind: 'cut'; readonly split: Split }
  | { readonly kind: 'fail'; readonly advice: string };

export interface Failure {
  readonly trouble: Trouble;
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
/** How long a node may be away, or a cluster overloaded, before the job gives up. */
const PATIENCE_MS = { unavailable: 60_000, overloaded: 600_000 };
/** One timeout can be bad luck, and several in a row on a faulty network too. */
const TIMEOUTS_BEFORE_LIGHTENING = 2;

export function recover(scan: Scan, split: Split, before: Streak, { trouble, retryAfterMs, jitter }: Failure): Move {
  const backOff = Math.min(FIRST_WAIT_MS * 2 ** before.failures, LONGEST_WAIT_MS) * (0.5 + jitter / 2);
  const retry = (next: Split, waitMs: number, timeouts = before.timeouts): Move => ({
    kind: 'retry',
    split: next,
    waitMs,
    streak: { failures: before.failures + 1, timeouts, waitedMs: before.waitedMs + waitMs },
  });

  switch (trouble) {
    case 'refused':
      return { kind: 'fail', advice: '' };
    case 'no-filtering':
      return canRelax(scan, split) ? retry({ ...split, relaxed: true }, 0) : { kind: 'fail', advice: '' };
    case 'overloaded':
    case 'unavailable':
      if (before.waitedMs < PATIENCE_MS[trouble]) return retry(split, (retryAfterMs ?? 0) + backOff);
      return { kind: 'fail', advice: `The cluster stayed ${trouble} for ${Math.round(before.waitedMs / 1000)} s.` };
    case 'timeout':
    case 'too-heavy': {
      if (trouble === 'timeout' && before.timeouts + 1 < TIMEOUTS_BEFORE_LIGHTENING)
        return retry(split, backOff, before.timeouts + 1);
      const lighter = lighten(scan, split);
      if (lighter) return retry(lighter, trouble === 'timeout' ? backOff : 0, 0);
      if (canCut(split)) return { kind: 'cut', split: { ...split, cuts: (split.cuts ?? 0) + 1 } };
      const advice =
        'It fails even a row at a time. The likely cause is a long run of tombstones, which compaction clears.';
      return { kind: 'fail', advice };
    }
  }
}

function lighten(scan: Scan, split: Split): Split | undefined {
  const pageSize = split.pageSize ?? scan.pageSize;
  if (pageSize <= SMALL_PAGE && canRelax(scan, split)) return { ...split, relaxed: true };
  return pageSize > 1 ? { ...split, pageSize: Math.ceil(pageSize / SHRINK_BY) } : undefined;
}

function canRelax(scan: Scan, split: Split): boolean {
  return scan.relaxed !== undefined && !split.relaxed;
}

function canCut(split: Split): boolean {
  return split.kind === 'range' && BigInt(split.end) - BigInt(split.start) > 1n && (split.cuts ?? 0) < MOST_CUTS;
}

/** After a page that came without trouble, a page size that was shrunk grows back. */
export function recovered(scan: Scan, split: Split): Split {
  if (split.pageSize === undefined) return split;
  const pageSize = Math.ceil(split.pageSize * 1.25);
  return { ...split, pageSize: pageSize < scan.pageSize ? pageSize : undefined };
}

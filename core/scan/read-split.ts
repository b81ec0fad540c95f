import type { Cluster, PageResponse } from '../cassandra/cluster.ts';
import type { Consistency } from '../cassandra/cluster-options.ts';
import { indexPage, type Page } from '../cassandra/decode/cells.ts';
import { encodeValue } from '../cassandra/encode.ts';
import { readFailure, troubleOf } from '../cassandra/failures.ts';
import { pause, untilAborted } from '../abort.ts';
import type { Scan, Split } from '../plan/plan.ts';
import { fromParameter } from '../values/parameter.ts';
import { NO_FAILURES, recover, recovered } from './recovery.ts';
import { afterPage, cutRest, describeSplit } from './rest-of-split.ts';
import type { Usage } from './usage.ts';

export interface Reading {
  readonly cluster: Cluster;
  readonly scan: Scan;
  readonly consistency: Consistency;
  readonly signal: AbortSignal;
  /** Asked between requests: whether to stop and hand on the rest. */
  readonly shouldHandOn: () => boolean;
  readonly onUsage: (usage: Partial<Usage>) => void;
}

type Step =
  | { readonly kind: 'page'; readonly page: Page; readonly rest: Split | undefined }
  | { readonly kind: 'stopped'; readonly pieces: Split[] };

const PIECES_PER_CUT = 8;

/** Yields a split's pages in order, each row once, and returns what it leaves unread. */
export async function* readSplit(split: Split, reading: Reading): AsyncGenerator<Page, Split[]> {
  let ahead: Promise<Step> | undefined;
  for (let next = split; ;) {
    const step: Step = await (ahead ?? fetchPage(next, reading));
    if (step.kind === 'stopped') return step.pieces;
    const { page, rest } = step;
    const goesOn = rest !== undefined && !reading.shouldHandOn();
    // The server works on the next page while this one is processed, unless this one may be the last needed.
    ahead = goesOn && reading.scan.enough === undefined ? fetchPage(rest, reading) : undefined;
    ahead?.catch(() => {});
    yield page;
    if (!goesOn) return rest ? cutRest(rest, reading.cluster) : [];
    next = rest;
  }
}

async function fetchPage(first: Split, reading: Reading): Promise<Step> {
  const { scan, cluster, signal } = reading;
  for (let split = first, streak = NO_FAILURES; ;) {
    try {
      const response = await untilAborted(request(split, streak.failures, reading), signal);
      const page = indexPage(response.page, scan.read.length);
      reading.onUsage({ rowsRead: page.rowCount, bytesRead: page.byteCount });
      return {
        kind: 'page',
        page,
        rest: afterPage(streak.failures ? split : recovered(scan, split), response.pagingState),
      };
    } catch (error) {
      const move = recover(scan, split, streak, { trouble: troubleOf(error), jitter: Math.random() });
      if (move.kind === 'fail')
        throw readFailure(error, `${scan.keyspace}.${scan.table} at ${describeSplit(split)}`, move.advice);
      reading.onUsage({ retries: 1 });
      if (move.kind === 'cut') return { kind: 'stopped', pieces: cutRest(move.split, cluster, PIECES_PER_CUT) };
      await pause(move.waitMs, signal);
      if (reading.shouldHandOn()) return { kind: 'stopped', pieces: [move.split] };
      ({ split, streak } = move);
    }
  }
}

function request(split: Split, failures: number, { cluster, scan, consistency }: Reading): Promise<PageResponse> {
  const { cql, values } = (split.relaxed && scan.relaxed) || scan.statement;
  const own = split.kind === 'range' ? [split.start, split.end] : split.keys[0]!;
  return cluster.fetchPage({
    cql,
    values: [
      ...own.map((value, index) => encodeValue(scan.splitTypes[index]!, value)),
      ...values.map(({ type, value }) => encodeValue(type, fromParameter(value))),
    ],
    keyspace: scan.keyspace,
    consistency,
    pageSize: split.pageSize ?? scan.pageSize,
    pagingState: split.pagingState,
    token: split.kind === 'range' ? BigInt(split.end) : undefined,
    failures,
  });
}

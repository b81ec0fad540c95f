import type { Cluster, PageResponse } from '../connection/cluster.ts';
import type { Consistency } from '../connection/cluster-options.ts';
import { encodeValue } from '../../../cql/encode.ts';
import type { CqlStatement, Scan, Split } from '../../../plan/plan.ts';
import { fromParameter } from '../../../values/parameter.ts';
import { pageSizeFor } from './page-size.ts';
import type { Usage } from '../../../job/usage.ts';

export interface Reading {
  readonly cluster: Cluster;
  readonly scan: Scan;
  readonly consistency: Consistency;
  /** This split's share of the job's limit. */
  readonly rowsPerSecond: number;
  readonly signal: AbortSignal;
  /** Asked between requests: whether to stop and hand on the rest. */
  readonly shouldHandOn: () => boolean;
  readonly onUsage: (usage: Partial<Usage>) => void;
}

/** Asks for the next page of a split's range, or of its first key. */
export function request(
  { cql, values }: CqlStatement,
  split: Split,
  { cluster, scan, consistency }: Reading,
  failures = 0,
): Promise<PageResponse> {
  const own = split.kind === 'range' ? [split.start, split.end] : split.keys[0]!;
  return cluster.fetchPage({
    cql,
    values: [
      ...own.map((value, index) => encodeValue(scan.splitTypes[index]!, value)),
      ...values.map(({ type, value }) => encodeValue(type, fromParameter(value))),
    ],
    keyspace: scan.keyspace,
    consistency,
    pageSize: pageSizeFor(scan, split),
    pagingState: split.pagingState,
    token: split.kind === 'range' ? BigInt(split.end) : undefined,
    failures,
  });
}

import { shareOfRing } from '../../../cql/partitioner.ts';
import type { Need } from '../../need.ts';
import { withVerdicts } from '../../predicates/verdict.ts';
import type { ClusterRead } from '../../reads.ts';
import { pageColumnOf } from '../../selectable.ts';
import type { Reach } from '../../source.ts';
import { mostSplitBytes } from '../../splitting.ts';
import type { RawFilter } from '../raw/raw-filter.ts';
import { refuseIfUnreadable } from './consistency.ts';
import { needsOnlyPartitions, partitionLimit, usesIndex } from './fewer-rows.ts';
import { draftScan, type ScanContext, type ScanDraft } from './scan-draft.ts';
import { columnsToRead, planQueries } from './scan-query.ts';

/** Decides what the server is asked for each table reference. */
export async function planClusterReads(needs: readonly Need[], context: ScanContext): Promise<ClusterRead[]> {
  const tables = needs.map(({ standIn }) => standIn.table);
  refuseIfUnreadable(context.options.consistency, tables, context.server);
  const reads: ClusterRead[] = [];
  for (const need of needs) reads.push(planRead(await draftScan(need, context), context));
  return reads;
}

/** A filter on any other column than these leaves Cassandra every row to read, however few it sends. */
export async function reachInCluster(need: Need, context: ScanContext): Promise<Reach> {
  const draft = await draftScan(need, context);
  const { pushdown, range } = draft;
  if (pushdown.lookup) return 'keys';
  const isPart =
    (range && shareOfRing(context.server.partitioner, range.start, range.end) < 0.5) ||
    pushdown.restrictions.some(({ column }) => column.role === 'clustering') ||
    usesIndex(draft) ||
    needsOnlyPartitions(draft) ||
    partitionLimit(draft) !== undefined;
  return isPart ? 'part' : 'all';
}

function planRead(draft: ScanDraft, context: ScanContext): ClusterRead {
  const { standIn, access, raw, pushdown, estimate } = draft;
  const read = columnsToRead(draft);
  const checks = raw.checks.map(
    ({ selectable, test }) => `c${read.findIndex(({ name }) => name === selectable.name)} ${test}`,
  );
  return {
    keyspace: standIn.table.keyspace,
    table: standIn.table.name,
    tableId: standIn.table.id,
    ...planQueries(draft, read, context),
    mostBytes: mostSplitBytes(estimate, context.options),
    read: read.map(pageColumnOf),
    check: checks.join(' AND ') || undefined,
    predicates: [...rawVerdicts(raw), ...withVerdicts(access?.predicates ?? [], pushdown.verdicts)],
    estimate,
  };
}

function rawVerdicts({ relations, range, checks }: RawFilter): ClusterRead['predicates'] {
  return [
    ...relations.map((sql) => ({ sql, verdict: 'raw' as const, reason: 'CQL, sent as written' })),
    ...(range
      ? [{ sql: `token in (${range.start}, ${range.end}]`, verdict: 'raw' as const, reason: 'narrows the splits' }]
      : []),
    ...checks.map(({ selectable, test }) => ({
      sql: `${selectable.name} ${test}`,
      verdict: 'residual' as const,
      reason: 'Cassandra refuses it in WHERE',
    })),
  ];
}

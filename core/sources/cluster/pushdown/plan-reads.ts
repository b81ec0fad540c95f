import type { Consistency } from '../../../cql/consistency.ts';
import { shareOfRing } from '../../../cql/partitioner.ts';
import type { Table } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Need } from '../../need.ts';
import { withVerdicts } from '../../predicates/verdict.ts';
import type { ClusterRead } from '../../reads.ts';
import { pageColumnOf } from '../../selectable.ts';
import type { Reach } from '../../source.ts';
import { mostSplitBytes } from '../../splitting.ts';
import type { RawFilter } from '../raw/raw-filter.ts';
import type { Server } from '../server.ts';
import { needsOnlyPartitions, partitionLimit, usesIndex } from './limit-pushdown.ts';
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

export async function reachInCluster(need: Need, context: ScanContext): Promise<Reach> {
  const draft = await draftScan(need, context);
  const { pushdown, range } = draft;
  if (pushdown.lookup) return 'keys';
  const isNarrow = range && shareOfRing(context.server.partitioner, range.start, range.end) < 0.5;
  return isNarrow || passesOverRows(draft) ? 'part' : 'all';
}

/** A filter on any other column than these leaves Cassandra every row to read, however few it sends. */
function passesOverRows(draft: ScanDraft): boolean {
  return (
    draft.pushdown.restrictions.some(({ column }) => column.role === 'clustering') ||
    usesIndex(draft) ||
    needsOnlyPartitions(draft) ||
    partitionLimit(draft) !== undefined
  );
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
    readsLess: passesOverRows(draft) || undefined,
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

/** Refuses at once a level that no wait could meet. */
function refuseIfUnreadable(level: Consistency, tables: readonly Table[], { backend, datacenter }: Server): void {
  const { name, readConsistencies } = backend;
  if (readConsistencies && !readConsistencies.includes(level))
    throw new RingscanError(
      'UNSUPPORTED',
      `The ${name} backend cannot read at ${level}. Use ${readConsistencies.join(', ')}.`,
    );

  for (const { keyspace, replicas } of tables) {
    const holders = Object.entries(replicas ?? { '': 1 }).flatMap(([holder, count]) => (count > 0 ? holder : []));
    if (holders.includes('') || holders.includes(datacenter) || (holders.length > 0 && !level.startsWith('LOCAL_')))
      continue;
    const advice =
      holders.length > 0
        ? `It is held in ${holders.join(', ')}: connect to that datacenter.`
        : 'No datacenter holds it.';
    throw new RingscanError('USAGE', `Keyspace ${keyspace} has no replica in datacenter ${datacenter}. ${advice}`);
  }
}

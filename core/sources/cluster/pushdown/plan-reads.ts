import type { Need } from '../../need.ts';
import { withVerdicts } from '../../predicates/verdict.ts';
import type { ClusterRead } from '../../reads.ts';
import { pageColumnOf } from '../../selectable.ts';
import { mostSplitBytes } from '../../splitting.ts';
import type { RawFilter } from '../raw/raw-filter.ts';
import { refuseIfUnreadable } from './consistency.ts';
import { findKeySources, type KeySource } from './join-keys.ts';
import { draftScan, type ScanContext, type ScanDraft } from './scan-draft.ts';
import { columnsToRead, planQueries } from './scan-query.ts';

/** Decides what the server is asked for each table reference. */
export async function planClusterReads(needs: readonly Need[], context: ScanContext): Promise<ClusterRead[]> {
  const tables = needs.map(({ standIn }) => standIn.table);
  refuseIfUnreadable(context.options.consistency, tables, context.server);
  const drafts: ScanDraft[] = [];
  for (const need of needs) drafts.push(await draftScan(need, context));
  return findKeySources(drafts).map((keySource, index) => planRead(drafts[index]!, keySource, context));
}

function planRead(draft: ScanDraft, keySource: KeySource | undefined, context: ScanContext): ClusterRead {
  const { standIn, access, raw, pushdown, estimate } = draft;
  const read = columnsToRead(draft);
  const checks = raw.checks.map(
    ({ selectable, test }) => `c${read.findIndex(({ name }) => name === selectable.name)} ${test}`,
  );
  return {
    keyspace: standIn.table.keyspace,
    table: standIn.table.name,
    tableId: standIn.table.id,
    ...planQueries(draft, read, keySource, context),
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

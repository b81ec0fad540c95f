import { printTerm } from '../engine/term.ts';
import { filteredRows } from './reduce/early-filter.ts';
import type { Scan } from './plan.ts';
import type { KeySource } from '../sources/cluster/pushdown/join-keys.ts';
import type { RawFilter } from '../sources/cluster/raw/raw-filter.ts';
import { partialName } from './reduce/reductions.ts';
import { sqlColumnsOf } from './resolve/stand-in.ts';
import type { ScanContext, ScanDraft } from '../sources/cluster/pushdown/scan-draft.ts';
import { columnsToRead, planQueries } from '../sources/cluster/pushdown/scan-query.ts';
import { mostSplitBytes } from '../sources/splitting.ts';

/** Plans the scan of one table reference. */
export async function planScan(
  draft: ScanDraft,
  keySource: KeySource | undefined,
  context: ScanContext,
): Promise<Scan> {
  const { standIn, access, reduction, raw, pushdown, estimate } = draft;
  const predicates = access?.predicates ?? [];
  const read = columnsToRead(draft);
  const columns = sqlColumnsOf(standIn);
  const written = (reduction?.columns ?? draft.needed).map(({ name }) => name);
  const checks = raw.checks.map(
    ({ selectable, test }) => `c${read.findIndex(({ name }) => name === selectable.name)} ${test}`,
  );
  const edge = reduction?.edge;

  return {
    keyspace: standIn.table.keyspace,
    table: standIn.table.name,
    tableId: standIn.table.id,
    ...planQueries(draft, read, keySource, context),
    mostBytes: mostSplitBytes(estimate, context.options),
    read: read.map(({ name, type, asText }) => ({ name, type, asText })),
    check: checks.join(' AND ') || undefined,
    input: { name: standIn.name, columns: edge ? [...columns, edge] : columns },
    partitionKey: edge ? [...read.keys()].filter((at) => read[at]!.column?.role === 'partition') : undefined,
    sql: reduction?.sql ?? (await filteredRows(standIn.name, written, predicates, context)),
    output: { name: partialName(standIn.name), columns: [...(reduction?.columns ?? columns)], written },
    enough: reduction?.computes === 'limit' ? reduction.limit : undefined,
    computes: reduction?.computes ?? 'rows',
    predicates: [
      ...rawVerdicts(raw),
      ...pushdown.verdicts.map(({ kind, reason }, index) => ({
        sql: printTerm(predicates[index]!),
        verdict: kind,
        reason,
      })),
    ],
    estimate,
  };
}

function rawVerdicts({ relations, range, checks }: RawFilter): Scan['predicates'] {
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

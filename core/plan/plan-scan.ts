import { BARRIER } from '../engine/bound-expression.ts';
import { printTerm, type Term, termsIn } from '../engine/term.ts';
import { quoteName } from '../names.ts';
import type { Scan } from './plan.ts';
import type { KeySource } from './pushdown/join-keys.ts';
import type { RawFilter } from './raw/raw-filter.ts';
import { partialName } from './reduce/reductions.ts';
import { AT_EDGE } from './reduce/whole-partitions.ts';
import { sqlColumnsOf } from './resolve/stand-in.ts';
import type { ScanContext, ScanDraft } from './scan-draft.ts';
import { columnsToRead, planQueries } from './scan-query.ts';
import { mostSplitBytes } from './splitting.ts';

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
  const finishesGroups = reduction?.computes === 'groups';

  return {
    keyspace: standIn.table.keyspace,
    table: standIn.table.name,
    tableId: standIn.table.id,
    ...(await planQueries(draft, read, keySource, context)),
    mostBytes: mostSplitBytes(estimate, context.options),
    read: read.map(({ name, type, asText }) => ({ name, type, asText })),
    check: checks.join(' AND ') || undefined,
    input: { name: standIn.name, columns: finishesGroups ? [...columns, AT_EDGE] : columns },
    partitionKey: finishesGroups ? [...read.keys()].filter((at) => read[at]!.column?.role === 'partition') : undefined,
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

/** The reducer applies every predicate again, so one that cannot run in the scan is simply left to it. */
async function filteredRows(
  relation: string,
  columns: readonly string[],
  predicates: readonly Term[],
  { session, functions }: ScanContext,
): Promise<string> {
  const canRun = (term: Term): boolean =>
    term.kind !== 'opaque' && !(term.kind === 'call' && functions.volatile.has(term.name));
  // See nested-ranges.ts.
  const isNested = (term: Term): boolean =>
    term.kind === 'timeuuid' || (term.kind === 'call' && term.name === 'list_value');
  const conditions = predicates
    .filter((predicate) => termsIn(predicate).every(canRun))
    .map((predicate) => `${termsIn(predicate).some(isNested) ? BARRIER : ''}(${printTerm(predicate)})`);
  const all = `SELECT ${columns.map(quoteName).join(', ') || 'NULL'} FROM main.${relation}`;
  if (conditions.length === 0) return all;
  const filtered = `${all} WHERE ${conditions.join(' AND ')}`;
  return session.describe(filtered).then(
    () => filtered,
    () => all,
  );
}

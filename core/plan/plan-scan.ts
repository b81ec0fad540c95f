import { columnsWithRole } from '../cassandra/table.ts';
import type { Access } from '../engine/bound-plan.ts';
import { printTerm, type Term, termsIn } from '../engine/term.ts';
import { quoteName } from '../names.ts';
import type { Topology } from './catalog.ts';
import type { Scan } from './plan.ts';
import { buildCql } from './pushdown/cql.ts';
import { pushDown, type Pushdown, pushNothing } from './pushdown/pushdown.ts';
import { needsFiltering, withoutFiltering } from './pushdown/rules.ts';
import { partialName, type Reduction } from './reduce/reductions.ts';
import type { QueryOptions } from './request.ts';
import type { Planning } from './resolve/resolve.ts';
import { type Selectable, sqlColumnsOf, type StandIn } from './resolve/stand-in.ts';
import { keySplits, mostSplitBytes, rangeSplits } from './splitting.ts';

export interface ScanContext extends Planning {
  readonly options: QueryOptions & { readonly concurrency: number };
  readonly topology: Topology;
  readonly longestList: number;
}

const DEFAULT_PAGE_SIZE = 5000;
/** A smaller page saves the server next to nothing, and costs round trips if the first does not suffice. */
const SMALLEST_PAGE_SIZE = 100;

const NOT_NEEDED: Pushdown = { keys: [], restrictions: [], verdicts: [] };

/** Plans the scan of one table reference. With no `access`, the query needs none of its rows. */
export async function planScan(
  standIn: StandIn,
  access: Access | undefined,
  reduction: Reduction | undefined,
  context: ScanContext,
): Promise<Scan> {
  const { table } = standIn;
  const { options, topology, catalog } = context;
  const predicates = access?.predicates ?? [];
  const pushdown = access ? pushPredicates(standIn, predicates, context) : NOT_NEEDED;
  const read = columnsToRead(standIn, access?.columns ?? new Set());
  const selectors = read.map(({ selector }) => selector);
  const estimate = await catalog.estimate(table);
  const tokenType = { kind: topology.partitioner.tokenType };
  const columns = sqlColumnsOf(standIn);
  const written = (reduction?.columns ?? read).map(({ name }) => name);

  return {
    keyspace: table.keyspace,
    table: table.name,
    statement: buildCql(table, selectors, pushdown),
    relaxed: needsFiltering(pushdown) ? buildCql(table, selectors, withoutFiltering(pushdown)) : undefined,
    splitTypes: pushdown.keys ? columnsWithRole(table, 'partition').map(({ type }) => type) : [tokenType, tokenType],
    splits: pushdown.keys
      ? keySplits(
          pushdown.keys.map((key) => key.map(({ text }) => text)),
          options,
        )
      : rangeSplits(topology.partitioner.ring, topology, estimate, options),
    pageSize: pageSize(options, pushdown, reduction?.enough),
    mostBytes: mostSplitBytes(estimate, options),
    read: read.map(({ name, type, asText }) => ({ name, type, asText })),
    input: { name: standIn.name, columns },
    sql: reduction?.sql ?? (await filteredRows(standIn.name, written, predicates, context)),
    output: { name: partialName(standIn.name), columns: [...(reduction?.columns ?? columns)], written },
    enough: reduction?.enough,
    computes: reduction?.computes ?? 'rows',
    predicates: pushdown.verdicts.map(({ kind, reason }, index) => ({
      sql: printTerm(predicates[index]!),
      verdict: kind,
      reason,
    })),
    estimate,
  };
}

function pushPredicates({ table, selectables }: StandIn, predicates: readonly Term[], context: ScanContext): Pushdown {
  const { pushdown = true, allowFiltering = true } = context.options;
  if (!pushdown) return pushNothing(predicates, 'pushdown is off');
  const columns = new Map(selectables.map(({ name, column }) => [name, column]));
  return pushDown(table, (name) => columns.get(name), predicates, { allowFiltering, longestList: context.longestList });
}

function columnsToRead({ selectables }: StandIn, needed: ReadonlySet<string>): Selectable[] {
  const read = selectables.filter(({ name }) => needed.has(name));
  if (read.length > 0) return read;
  // CQL must select something, so take a key column, which the server has at hand, as plain bytes.
  return [{ ...selectables[0]!, name: '#row', type: { kind: 'blob' } }];
}

function pageSize({ pageSize = DEFAULT_PAGE_SIZE }: QueryOptions, { verdicts }: Pushdown, enough = Infinity): number {
  const everyRowCounts = verdicts.every(({ kind }) => kind !== 'residual');
  return everyRowCounts ? Math.min(pageSize, Math.max(enough, SMALLEST_PAGE_SIZE)) : pageSize;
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
  const conditions = predicates
    .filter((predicate) => termsIn(predicate).every(canRun))
    .map((predicate) => `(${printTerm(predicate)})`);
  const list = columns.map((name) => (name === '#row' ? 'NULL' : quoteName(name)));
  const all = `SELECT ${list.join(', ')} FROM main.${relation}`;
  if (conditions.length === 0) return all;
  const filtered = `${all} WHERE ${conditions.join(' AND ')}`;
  return session.describe(filtered).then(
    () => filtered,
    () => all,
  );
}

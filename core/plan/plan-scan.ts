import { columnsWithRole } from '../cassandra/table.ts';
import { type Access, BARRIER } from '../engine/bound-plan.ts';
import { printTerm, type Term, termsIn } from '../engine/term.ts';
import { RingscanError } from '../errors.ts';
import { quoteName } from '../names.ts';
import type { Topology } from './catalog.ts';
import type { CqlStatement, Scan } from './plan.ts';
import { buildCql, type Extent } from './pushdown/cql.ts';
import { NO_ROWS, pushDown, type Pushdown } from './pushdown/pushdown.ts';
import { type Pushed, withoutFiltering } from './pushdown/rules.ts';
import { type RawFilter, readRawFilter } from './raw/raw-filter.ts';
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

/** What is read of a table when the query needs only to count its rows. */
export const ROW_MARK = '#row';

/** Plans the scan of one table reference. With no `access`, the query needs none of its rows. */
export async function planScan(
  standIn: StandIn,
  access: Access | undefined,
  reduction: Reduction | undefined,
  context: ScanContext,
): Promise<Scan> {
  const { table } = standIn;
  const { options, topology, catalog } = context;
  const raw = await readRawFilter(standIn, topology.partitioner.ring, catalog);
  const predicates = access?.predicates ?? [];
  const pushdown = access ? pushPredicates(standIn, predicates, raw, context) : NO_ROWS;
  const extent = await extentOf(standIn, pushdown, raw, context);

  const needed = standIn.selectables.filter(({ name }) => access?.columns.has(name));
  const read = columnsToRead(standIn, needed, raw);
  const statement = (pushed: Pushed): CqlStatement =>
    buildCql({
      table,
      selectors: read.map(({ selector }) => selector),
      extent,
      pushed,
      raw,
      suffix: topology.backend.selectSuffix,
    });
  const essential = withoutFiltering(pushdown);
  const columns = sqlColumnsOf(standIn);
  const written = (reduction?.columns ?? needed).map(({ name }) => name);

  return {
    keyspace: table.keyspace,
    table: table.name,
    tableId: table.id,
    statement: statement(pushdown),
    relaxed: essential.restrictions.length < pushdown.restrictions.length ? statement(essential) : undefined,
    ...(await splitsOf(standIn, extent, pushdown, raw, context)),
    pageSize: pageSize(options, pushdown, raw.checks.length > 0 ? undefined : reduction?.enough),
    read: read.map(({ name, type, asText }) => ({ name, type, asText })),
    check:
      raw.checks
        .map(({ selectable, test }) => `c${read.findIndex(({ name }) => name === selectable.name)} ${test}`)
        .join(' AND ') || undefined,
    input: { name: standIn.name, columns },
    sql: reduction?.sql ?? (await filteredRows(standIn.name, written, predicates, context)),
    output: { name: partialName(standIn.name), columns: [...(reduction?.columns ?? columns)], written },
    enough: reduction?.enough,
    computes: reduction?.computes ?? 'rows',
    predicates: [
      ...rawVerdicts(raw),
      ...pushdown.verdicts.map(({ kind, reason }, index) => ({
        sql: printTerm(predicates[index]!),
        verdict: kind,
        reason,
      })),
    ],
  };
}

function pushPredicates(
  { table, selectables }: StandIn,
  predicates: readonly Term[],
  raw: RawFilter,
  context: ScanContext,
): Pushdown {
  const { backend } = context.topology;
  const { pushdown = true, allowFiltering = backend.allowFiltering } = context.options;
  const columns = new Map(selectables.map(({ name, column }) => [name, column]));
  const rules = { backend, allowFiltering, longestList: context.longestList, raw };
  const pushed = pushDown(table, (name) => columns.get(name), pushdown ? predicates : [], rules);
  return pushdown
    ? pushed
    : { ...pushed, verdicts: predicates.map(() => ({ kind: 'residual', reason: 'pushdown is off' })) };
}

async function extentOf(
  { table }: StandIn,
  pushed: Pushed,
  raw: RawFilter,
  { topology: { backend }, catalog }: ScanContext,
): Promise<Extent> {
  if (pushed.lookup) return 'keys';
  const usesIndex = [...pushed.restrictions.map(({ column }) => column), ...raw.restricts.keys()].some(
    ({ index }) => index,
  );
  const isWhole =
    (usesIndex && !backend.indexOverRanges) || (backend.mayRefuseRanges && !(await catalog.acceptsTokenRanges(table)));
  if (isWhole && raw.range)
    throw new RingscanError('UNSUPPORTED', `The ${backend.name} backend cannot bound the token of this query.`);
  return isWhole ? 'table' : 'ranges';
}

async function splitsOf(
  { table }: StandIn,
  extent: Extent,
  { lookup = { columns: [], keys: [[]] } }: Pushed,
  raw: RawFilter,
  { options, topology, catalog }: ScanContext,
): Promise<Pick<Scan, 'splits' | 'splitTypes' | 'mostBytes' | 'estimate'>> {
  const estimate = await catalog.estimate(table);
  const sizes = { estimate, mostBytes: mostSplitBytes(estimate, options) };
  if (extent !== 'ranges') {
    const keys = lookup.keys.map((key) => key.map(({ text }) => text));
    return { ...sizes, splitTypes: lookup.columns.map(({ type }) => type), splits: keySplits(keys, options) };
  }
  const { ring, tokenType } = topology.partitioner;
  const splits = rangeSplits(raw.range ?? ring, topology, estimate, options);
  return { ...sizes, splitTypes: [{ kind: tokenType }, { kind: tokenType }], splits };
}

function columnsToRead({ table, selectables }: StandIn, needed: readonly Selectable[], raw: RawFilter): Selectable[] {
  const read = [
    ...new Map(
      [...needed, ...raw.checks.map(({ selectable }) => selectable)].map((each) => [each.name, each]),
    ).values(),
  ];
  const [clustering] = columnsWithRole(table, 'clustering');
  // Cassandra refuses to restrict clustering columns in a query that selects only static ones.
  const lacksRows = raw.relations.length > 0 && columnsWithRole(table, 'static').length > 0;
  if (read.length > 0 && !lacksRows) return read;
  // CQL must select something, so take a key column, which the server has at hand, as plain bytes.
  const { selector } = selectables.find(({ column }) => lacksRows && column === clustering) ?? selectables[0]!;
  return [...read, { name: ROW_MARK, selector, type: { kind: 'blob' } }];
}

function pageSize(
  { pageSize = DEFAULT_PAGE_SIZE, maxRowsPerSecond = Infinity, concurrency }: ScanContext['options'],
  { verdicts }: Pushdown,
  enough = Infinity,
): number {
  const everyRowCounts = verdicts.every(({ kind }) => kind !== 'residual');
  const forLimit = everyRowCounts ? Math.max(enough, SMALLEST_PAGE_SIZE) : Infinity;
  // Under a rate limit, the first pages of all lanes together are a quarter of a second's worth.
  return Math.min(pageSize, forLimit, Math.ceil(maxRowsPerSecond / concurrency / 4));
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

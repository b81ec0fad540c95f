// How a scan asks Cassandra for its rows: what it selects, with which CQL, in which splits.
import { columnsWithRole } from '../cassandra/table.ts';
import { RingscanError } from '../errors.ts';
import type { Scan, ScanQuery } from './plan.ts';
import { pointsOf } from './pushdown/constraint.ts';
import { buildCql, type CqlParts, type Extent } from './pushdown/cql.ts';
import { countShortcut, limitShortcut, needsOnlyPartitions, partitionLimit, usesIndex } from './pushdown/fewer-rows.ts';
import { type KeySource, mostKeysFor } from './pushdown/join-keys.ts';
import { FROM_JOIN, type Lookup, withoutFiltering } from './pushdown/rules.ts';
import type { Selectable } from './resolve/stand-in.ts';
import { pushPredicates, type ScanContext, type ScanDraft } from './scan-draft.ts';
import { keySplits, rangeSplits } from './splitting.ts';

/** What is read of a table when the query needs only to count its rows. */
export const ROW_MARK = '#row';

const DEFAULT_PAGE_SIZE = 5000;
/** A smaller page saves the server next to nothing, and costs round trips if the first does not suffice. */
const SMALLEST_PAGE_SIZE = 100;
/** More keys in one IN would load a coordinator, and save few further round trips. */
const MOST_KEYS_PER_QUERY = 20;
const LEAST_KEYS_TO_BATCH = 64;

const WHOLE_TABLE: Lookup = { columns: [], keys: [[]] };

type Asking = ScanQuery & Pick<Scan, 'splits' | 'pageSize' | 'shortcut' | 'keyed'>;

export function columnsToRead(draft: ScanDraft): Selectable[] {
  const { standIn, needed, raw } = draft;
  const { table, selectables } = standIn;
  if (needsOnlyPartitions(draft)) return selectables.filter(({ column }) => column?.role === 'partition');
  const key =
    draft.reduction?.computes === 'groups' ? selectables.filter(({ column }) => column?.role === 'partition') : [];
  const wanted = [...needed, ...key, ...raw.checks.map(({ selectable }) => selectable)];
  const read = [...new Map(wanted.map((each) => [each.name, each])).values()];
  // Cassandra refuses to restrict clustering columns in a query that selects only static ones.
  const lacksRows = raw.relations.length > 0 && columnsWithRole(table, 'static').length > 0;
  if (read.length > 0 && !lacksRows) return read;
  // CQL must select something, so take a key column, which the server has at hand, as plain bytes.
  const { selector } = selectables.find(({ column }) => lacksRows && column?.role === 'clustering') ?? selectables[0]!;
  return [...read, { name: ROW_MARK, selector, type: { kind: 'blob' } }];
}

export async function planQueries(
  draft: ScanDraft,
  read: readonly Selectable[],
  source: KeySource | undefined,
  context: ScanContext,
): Promise<Asking> {
  const { standIn, pushdown, raw, backend, estimate } = draft;
  const { options, topology } = context;
  const pageSize = pageSizeOf(draft, options);
  const parts: CqlParts = {
    table: standIn.table,
    selectors: read.map(({ selector }) => selector),
    extent: await extentOf(draft, context),
    pushed: pushdown,
    raw,
    suffix: backend.selectSuffix,
    isDistinct: needsOnlyPartitions(draft),
  };
  const limit = limitShortcut(draft, parts, read, options.pageSize ?? DEFAULT_PAGE_SIZE);

  if (parts.extent !== 'ranges') {
    const lookup = pushdown.lookup ?? WHOLE_TABLE;
    const { keysPerQuery, statement, relaxed, splitTypes } = lookups(
      draft,
      parts,
      lookup,
      !limit && lookup.keys.length >= LEAST_KEYS_TO_BATCH,
    );
    const splits = keySplits(
      lookup.keys.map((key) => key.map(({ text }) => text)),
      keysPerQuery,
      options,
    );
    return { statement, relaxed, splitTypes, splits, pageSize, shortcut: limit };
  }

  const token = { kind: topology.partitioner.tokenType };
  const ranges = rangeSplits(raw.range ?? topology.partitioner.ring, topology, estimate, options);
  const keyed = source && keyedBy(source, draft, parts, context);
  // A count would escape a limit on rows a second.
  const count =
    options.maxRowsPerSecond === undefined ? countShortcut(draft, parts, estimate.bytes / ranges.length) : undefined;
  return {
    ...statements({ ...parts, limits: partitionLimit(draft, parts) }),
    splitTypes: [token, token],
    splits: keyed ? [] : ranges,
    keyed: keyed && { ...keyed, ranges },
    pageSize,
    shortcut: limit ?? count,
  };
}

async function extentOf(draft: ScanDraft, { catalog }: ScanContext): Promise<Extent> {
  const { pushdown, backend, raw, standIn } = draft;
  if (pushdown.lookup) return 'keys';
  const isWhole =
    (usesIndex(draft) && !backend.indexOverRanges) ||
    (backend.mayRefuseRanges && !(await catalog.acceptsTokenRanges(standIn.table)));
  if (isWhole && raw.range)
    throw new RingscanError('UNSUPPORTED', `The ${backend.name} backend cannot bound the token of this query.`);
  return isWhole ? 'table' : 'ranges';
}

function statements(parts: CqlParts): Pick<ScanQuery, 'statement' | 'relaxed'> {
  const pushed = withoutFiltering(parts.pushed);
  const isLighter = pushed.restrictions.length < parts.pushed.restrictions.length;
  return { statement: buildCql(parts), relaxed: isLighter ? buildCql({ ...parts, pushed }) : undefined };
}

function lookups(
  draft: ScanDraft,
  parts: CqlParts,
  { columns }: Lookup,
  areMany: boolean,
): NonNullable<Scan['keyed']>['lookups'] {
  const { backend, raw, standIn } = draft;
  const { restrictions } = parts.pushed;
  const isPlain =
    columnsWithRole(standIn.table, 'partition').length === 1 &&
    raw.relations.length === 0 &&
    !restrictions.some(({ column }) => column.index);
  const canBatch = areMany && isPlain && (backend.inBesideRanges || restrictions.length === 0);
  const others = restrictions.reduce(
    (product, { constraint }) => product * (constraint.kind === 'values' ? pointsOf(constraint).length : 1),
    1,
  );
  const keysPerQuery = canBatch
    ? Math.max(1, Math.min(MOST_KEYS_PER_QUERY, Math.floor(backend.mostInValues / others)))
    : 1;
  const keyTypes = columns.map(({ type }) => type);
  const isBatched = keysPerQuery > 1;
  return {
    ...statements({ ...parts, isBatched }),
    splitTypes: isBatched ? [{ kind: 'list', element: keyTypes[0]! }] : keyTypes,
    keyTypes,
    keysPerQuery,
  };
}

function keyedBy(
  { from, columns }: KeySource,
  draft: ScanDraft,
  parts: CqlParts,
  context: ScanContext,
): Omit<NonNullable<Scan['keyed']>, 'ranges'> | undefined {
  const pushed = pushPredicates(draft, context, [...columns.keys()]);
  const { lookup } = pushed;
  if (lookup?.keys.length !== 1) return undefined;
  return {
    from,
    columns: lookup.columns.flatMap((column) => columns.get(column) ?? []),
    key: lookup.keys[0]!.map((point) => (point === FROM_JOIN ? null : point.text)),
    mostKeys: mostKeysFor(draft.estimate),
    lookups: lookups(draft, { ...parts, extent: 'keys', pushed }, lookup, true),
  };
}

function pageSizeOf({ pushdown, raw, reduction }: ScanDraft, options: ScanContext['options']): number {
  const { pageSize = DEFAULT_PAGE_SIZE, maxRowsPerSecond = Infinity, concurrency } = options;
  const everyRowCounts = raw.checks.length === 0 && pushdown.verdicts.every(({ kind }) => kind !== 'residual');
  const forLimit =
    everyRowCounts && reduction?.computes === 'limit' ? Math.max(reduction.limit!, SMALLEST_PAGE_SIZE) : Infinity;
  // Under a rate limit, the first pages of all lanes together are a quarter of a second's worth.
  return Math.min(pageSize, forLimit, Math.ceil(maxRowsPerSecond / concurrency / 4));
}

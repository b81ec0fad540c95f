// Plans the scan of a table of differences: what is read of each side, in which splits, and what each page then holds.
import { overlap, type TokenRange } from '../cql/partitioner.ts';
import { columnsWithRole, nameOf } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import { BEFORE, CHANGE, CHANGED_COLUMNS, type SideLabel } from '../sources/comparison.ts';
import { fillerFor, hasRawCql, type Need, neededInPages } from '../sources/need.ts';
import { findSeeks, type Seeks } from '../sources/predicates/seeks.ts';
import { withVerdicts } from '../sources/predicates/verdict.ts';
import type { Diff, DiffOutput, DiffRead, DiffSide } from '../sources/reads.ts';
import { isRowFact, pageColumnOf, type Selectable } from '../sources/selectable.ts';
import type { PlanOptions } from '../sources/source.ts';
import { rangeSplit, type Split } from '../sources/split.ts';
import { keySplits, tokenOfKey } from '../sources/splitting.ts';
import type { OpenComparison, OpenSide } from './open-comparison.ts';
import { Layout, planSide } from './plan-side.ts';

/** A copy sets an expiry to within a second, and CQL tells it to within another on each side. */
const EXPIRY_TOLERANCE_SECONDS = 3;
const RECHECK_SECONDS = 1;

export async function planDiff(need: Need, open: OpenComparison, options: PlanOptions): Promise<DiffRead> {
  if (hasRawCql(need.standIn))
    throw new RingscanError('UNSUPPORTED', 'Raw CQL cannot limit a comparison. Use SQL: filter(), or --where.');
  const { comparison, source, target, pairing, isAligned } = open;
  const [from, to] = [new Layout(source ?? target), new Layout(target)];
  const compared = placeCompared(open, from, to);
  const width = to.selected.length;
  const gained = open.gained.map((column) => ({ name: column.name, value: to.value(column) }));
  const selected = neededInPages(need);
  const outputs = selected.map((selectable) => outputOf(selectable, open, from, to));

  const { ring, name: partitioner } = target.catalog.partitioner;
  const bytes = await target.catalog.sizeOf(target.table, options);
  const seeks = findSeeks(need, ring, bytes, isAligned && (options.pushdown ?? true));
  const tokens = isAligned ? tokensOf(seeks, open) : undefined;
  const rechecks = source !== undefined && [source, target].some(({ catalog }) => !catalog.backup);
  const readsPart = tokens !== undefined || seeks.range.start > ring.start || seeks.range.end < ring.end;
  const ofSource = source && (await planSide(from, { options, rechecks, readsPart }));
  const ofTarget = await planSide(to, { options, rechecks, readsPart });
  const reads = [ofSource?.read ?? [], ofTarget.read].flat();
  const stored = (side: DiffSide): DiffSide => (isAligned ? { ...side, read: { ...side.read, splits: [] } } : side);

  const splitsOf = (): Split[] => {
    if (!need.access || comparison.tokens?.length === 0) return [];
    if (!isAligned) return [{ kind: 'keys', keys: [[]] }];
    const keys = tokens?.map((token) => [token]);
    if (keys) return keySplits(keys, 1, options);
    return within(seeks.range, reads.reduce((a, b) => (b.splits.length > a.splits.length ? b : a)).splits);
  };
  const verdicts = seeks.verdicts.map((each) =>
    each.kind === 'residual' ? { ...each, reason: 'applied to the differences' } : each,
  );
  const mostBytes = isAligned ? sumOf(reads.map((read) => read.mostBytes ?? Infinity)) : Infinity;
  return {
    keyspace: target.table.keyspace,
    table: target.table.name,
    splits: splitsOf(),
    mostBytes: mostBytes < Infinity ? mostBytes : undefined,
    read: (selected.length > 0 ? selected : [fillerFor(need)]).map(pageColumnOf),
    predicates: withVerdicts(need.access?.predicates ?? [], verdicts),
    estimate: { partitions: 0, bytes: sumOf(reads.map(({ estimate }) => estimate.bytes)) },
    diff: {
      label: {
        source: source ? labelOf(source, pairing.onlyInSource) : null,
        target: labelOf(target, pairing.onlyInTarget),
        notes: open.notes,
      },
      source: ofSource ? stored(ofSource) : null,
      target: stored(ofTarget),
      ...{ compared, gained, width, keySize: pairing.key.length, isAligned, partitioner },
      lanes: options.concurrency,
      descending: columnsWithRole(target.table, 'clustering').map(({ descending = false }) => descending),
      writetimeToleranceMicros: Math.round((comparison.writetimeToleranceMs ?? 0) * 1000),
      expiryToleranceSeconds: comparison.expiryToleranceSeconds ?? EXPIRY_TOLERANCE_SECONDS,
      recheckMs: rechecks ? (comparison.recheckSeconds ?? RECHECK_SECONDS) * 1000 : undefined,
      outputs: selected.length > 0 ? outputs : [{ kind: 'nothing' }],
    },
  };
}

/** What is compared has the same places in the pages of both sides: the key, the other values, and then their times. */
function placeCompared({ pairing, timed }: OpenComparison, from: Layout, to: Layout): Diff['compared'] {
  const pairs = [...pairing.key, ...pairing.values];
  for (const pair of pairs) from.value(pair.source);
  for (const pair of pairs) to.value(pair.target);
  return pairs.map((pair, value) => {
    const { source, target, type } = pair;
    if (!timed.includes(pair)) return { name: target.name, type, value };
    for (const fact of ['writetime', 'expiry'] as const) from.fact(fact, source);
    const [writetime, expiry] = [to.fact('writetime', target), to.fact('expiry', target)];
    return { name: target.name, type, value, times: { writetime, expiry, isList: Boolean(target.multiCell) } };
  });
}

function outputOf({ column, derived }: Selectable, open: OpenComparison, from: Layout, to: Layout): DiffOutput {
  const { name } = column ?? derived?.of ?? {};
  if (name === undefined) return { kind: 'token' };
  const fact = derived && derived.kind !== 'text' && derived.kind !== 'bytes' ? derived.kind : undefined;
  const isOwn = name !== CHANGE && name !== CHANGED_COLUMNS && name !== BEFORE;
  // A TTL changes from one reading to the next, and `expires_at` does not.
  if (fact && (!isOwn || fact === 'ttl' || (isRowFact(fact) && !open.target.catalog.backup)))
    throw new RingscanError('INVALID_QUERY', `A difference has no ${fact} of ${name}.`);
  if (isOwn) {
    const own = open.target.table.columns.find((each) => each.name === name)!;
    return { kind: 'cell', at: fact ? to.fact(fact, own) : to.value(own) };
  }
  if (name !== BEFORE) return { kind: name === CHANGE ? 'change' : 'columns' };
  const { before } = open.pairing;
  return before.length > 0 ? { kind: 'before', fields: before.map((each) => from.value(each)) } : { kind: 'nothing' };
}

/** Those of the only partitions that need be compared, if they are known. */
function tokensOf({ keys }: Seeks, { target, comparison }: OpenComparison): string[] | undefined {
  const types = columnsWithRole(target.table, 'partition').map(({ type }) => type);
  const tokens = comparison.tokens ?? keys?.map((key) => tokenOfKey(key, types, target.catalog.partitioner));
  return tokens && [...new Set(tokens.map((token) => String(BigInt(token))))];
}

function within(range: TokenRange, splits: readonly Split[]): Split[] {
  return splits.flatMap((split) => {
    if (split.kind !== 'range') throw new RingscanError('UNSUPPORTED', 'This table cannot be read by token ranges.');
    const shared = overlap(range, { start: BigInt(split.start), end: BigInt(split.end) });
    return shared.start < shared.end ? rangeSplit(shared) : [];
  });
}

function labelOf({ table, catalog }: OpenSide, extra: readonly { readonly name: string }[]): SideLabel {
  return { table: nameOf(table), backup: catalog.backup, extraColumns: extra.map(({ name }) => name) };
}

function sumOf(amounts: readonly number[]): number {
  return amounts.reduce((sum, amount) => sum + amount, 0);
}

// Plans the scan of a table of differences: what is read of each side, in which splits, and what each page then holds.
import { overlap, type TokenRange } from '../cql/partitioner.ts';
import { columnsWithRole, nameOf } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import { namesApartFrom } from '../names.ts';
import { BEFORE, CHANGE, CHANGED_COLUMNS, type SideLabel } from '../sources/comparison.ts';
import { hasRawCql, type Need, neededInPages } from '../sources/need.ts';
import { findSeeks, type Seeks } from '../sources/predicates/seeks.ts';
import { withVerdicts } from '../sources/predicates/verdict.ts';
import type { DiffOutput, DiffRead, DiffSide } from '../sources/reads.ts';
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
  const { comparison, source, target, pairing, timed, gained, isAligned } = open;
  const [from, to] = [new Layout(source ?? target), new Layout(target)];
  // What is compared has the same places on both sides, and comes first.
  const columns = [...pairing.key, ...pairing.values].map((pair) => {
    from.value(pair.source);
    return { name: pair.target.name, type: pair.type, value: to.value(pair.target), pair };
  });
  const compared = columns.map(({ pair, ...column }) => {
    const placeOf = (fact: 'writetime' | 'expiry'): number => (
      from.fact(fact, pair.source),
      to.fact(fact, pair.target)
    );
    const isList = Boolean(pair.target.multiCell);
    return {
      ...column,
      times: timed.includes(pair) ? { writetime: placeOf('writetime'), expiry: placeOf('expiry'), isList } : undefined,
    };
  });
  const width = to.selected.length;
  const gains = gained.map((column) => ({ name: column.name, value: to.value(column) }));
  const selected = neededInPages(need);
  const outputs = selected.map((selectable) => outputOf(selectable, open, from, to));

  const { partitioner } = target.catalog;
  const bytes = await target.catalog.sizeOf(target.table, options);
  const seeks = findSeeks(need, partitioner.ring, bytes, isAligned && (options.pushdown ?? true));
  const tokens = isAligned ? tokensOf(seeks, open) : undefined;
  const planning = {
    options,
    rechecks: source !== undefined && [source, target].some(({ catalog }) => !catalog.backup),
    readsPart:
      tokens !== undefined || seeks.range.start > partitioner.ring.start || seeks.range.end < partitioner.ring.end,
  };
  const sides = [...(source ? [await planSide(from, planning)] : []), await planSide(to, planning)];
  const reads = sides.map(({ read }) => read);
  const finest = reads.reduce((a, b) => (b.splits.length > a.splits.length ? b : a)).splits;
  const stored = sides.map((side): DiffSide => (isAligned ? { ...side, read: { ...side.read, splits: [] } } : side));
  const filler = {
    name: namesApartFrom(need.standIn.selectables.map(({ name }) => name))('row'),
    type: { kind: 'boolean' } as const,
  };

  return {
    keyspace: target.table.keyspace,
    table: target.table.name,
    splits:
      !need.access || comparison.tokens?.length === 0
        ? []
        : !isAligned
          ? [{ kind: 'keys', keys: [[]] }]
          : tokens
            ? keySplits(
                tokens.map((token) => [token]),
                1,
                options,
              )
            : within(seeks.range, finest),
    mostBytes:
      isAligned && reads.every(({ mostBytes }) => mostBytes)
        ? sumOf(reads.map(({ mostBytes }) => mostBytes!))
        : undefined,
    read: (selected.length > 0 ? selected : [filler]).map(pageColumnOf),
    predicates: withVerdicts(
      need.access?.predicates ?? [],
      seeks.verdicts.map((each) =>
        each.kind === 'residual' ? { ...each, reason: 'applied to the differences' } : each,
      ),
    ),
    estimate: { partitions: 0, bytes: sumOf(reads.map(({ estimate }) => estimate.bytes)) },
    diff: {
      label: {
        source: source ? labelOf(source, pairing.onlyInSource) : null,
        target: labelOf(target, pairing.onlyInTarget),
        notes: open.notes,
      },
      source: source ? stored[0]! : null,
      target: stored.at(-1)!,
      ...{ compared, gained: gains, width, keySize: pairing.key.length, isAligned },
      lanes: options.concurrency,
      partitioner: partitioner.name,
      descending: columnsWithRole(target.table, 'clustering').map(({ descending = false }) => descending),
      writetimeToleranceMicros: Math.round((comparison.writetimeToleranceMs ?? 0) * 1000),
      expiryToleranceSeconds: comparison.expiryToleranceSeconds ?? EXPIRY_TOLERANCE_SECONDS,
      recheckMs: planning.rechecks ? (comparison.recheckSeconds ?? RECHECK_SECONDS) * 1000 : undefined,
      outputs: selected.length > 0 ? outputs : [{ kind: 'nothing' }],
    },
  };
}

function outputOf({ column, derived }: Selectable, open: OpenComparison, from: Layout, to: Layout): DiffOutput {
  const { name } = column ?? derived?.of ?? {};
  if (name === undefined) return { kind: 'token' };
  const fact = derived && derived.kind !== 'text' && derived.kind !== 'bytes' ? derived.kind : undefined;
  const { table, catalog } = open.target;
  const own = table.columns.find(
    (each) => each.name === name && open.pairing.columns.slice(2, -1).some((kept) => kept.name === name),
  );
  if (fact && (!own || (isRowFact(fact) && !catalog.backup)))
    throw new RingscanError('INVALID_QUERY', `A difference has no ${fact} of ${name}.`);
  if (own) return { kind: 'cell', at: fact ? to.fact(fact, own) : to.value(own) };
  const kinds = { [CHANGE]: 'change', [CHANGED_COLUMNS]: 'columns' } as const;
  if (name !== BEFORE) return { kind: kinds[name as keyof typeof kinds] };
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

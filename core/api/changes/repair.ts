// A repair is a copy of the rows that differ. It compares the two tables the other way round, since a table of
// differences has the values and times of its target: so there, a row that only the real target has is `removed`.
import { holdsKind } from '../../cql/cql-type.ts';
import { columnsWithRole, isKey, listed, nameOf, type Table } from '../../cql/table.ts';
import { pairColumns, type Pairing } from '../../diff/pairing.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import type { Plan } from '../../plan/plan.ts';
import type { Stats } from '../../run/runner.ts';
import { BEFORE, CHANGE, MOST_TOKENS } from '../../sources/comparison.ts';
import { validate } from '../../validate.ts';
import { type CopySpec, type Counts, storedTable } from '../../write/change-spec.ts';
import { type Check, checksOf, type Total } from '../../write/copy/copy-checks.ts';
import { bytesOf } from '../../write/copy/copy-plan.ts';
import { runChange } from '../../write/run-change.ts';
import { isCounterTable } from '../../write/writer/mutations.ts';
import { type Compared, stepOf } from '../differences.ts';
import type { Step } from '../steps.ts';
import { createJob, planPicking, refuseUnless, type RowSelection, runnerOf, writable } from './change.ts';
import { type Destination, hazardsIn, openSource, orderCopy, totalsOf } from './copy.ts';
import { type RepairOptions, repairOptionsSchema } from './options.ts';
import { selecting } from './picking.ts';

export interface Repair {
  /** What was found at first, and in which comparison. */
  readonly found: { readonly added: number; readonly removed: number; readonly changed: number };
  readonly stats: Stats;
  /** In a dry run, those that would be. */
  readonly written: number;
  readonly deleted: number;
  /** Rows of the source that cannot be written, as they have a null in the target's key. */
  readonly keyless: number;
  /** Rows with a list that was left alone, as a copy leaves one that the target may have changed. */
  readonly lists: number;
  /** The same comparison, of only those partitions that differed, if they were few. */
  readonly remaining: Compared;
}

const IS_ADDED = `${CHANGE} = 'removed'`;
const IS_MISSING = `${CHANGE} = 'added'`;

export async function repairRows(
  asked: Omit<RowSelection, 'step'>,
  compared: Compared,
  given: RepairOptions,
): Promise<Repair> {
  const { dryRun, ...options } = validate(repairOptionsSchema, given, 'repair options');
  const { deleteAdded = false, allowUnsafe } = options;
  const { connection, onProgress } = asked;
  const runner = runnerOf(connection);
  const to = await destinationOf(asked, compared);
  return runner.inWorkplace(asked.signal, async (place, signal) => {
    const picked = { ...asked, step: swappedRows(compared), signal };
    const repairing = await orderRepair(picked, compared, options, to);
    const { source, target, order, selected } = repairing;
    const planOf = (rows: Step): Promise<Plan> =>
      planPicking(picked, selecting(rows, source, selected), { ...order, allowUnsafe }, place, signal);
    // A condition that would pick more rows than were meant is refused before anything is read.
    await planOf(picked.step);
    const { found, keyless, tokens, stats } = await survey(picked, repairing, allowUnsafe);
    const remaining = { ...compared, comparison: { ...compared.comparison, tokens } };
    const [writes, deletions] = [found.removed + found.changed - keyless, deleteAdded ? found.added : 0];
    const repair = { found, stats, keyless, remaining, written: writes, deleted: deletions, lists: 0 };
    if (dryRun || writes + deletions === 0) return repair;

    const done: Counts[] = [];
    for (const rows of roundsOf(swappedRows(remaining), target, deletions > 0, compared.comparison.source.table)) {
      const job = await createJob(order, await planOf(rows), picked, place);
      const [cluster, { warn }] = [await to.connection.cluster(), connection.platform];
      done.push(
        (await runChange({ job, order, engine: place.engine, cluster, target, signal, warn, onProgress })).counts,
      );
    }
    const { rows = 0, tombstones = 0, differing = 0 } = done[0]!;
    return {
      ...repair,
      written: rows - tombstones,
      deleted: done.length > 1 ? deletions : tombstones,
      lists: differing,
    };
  });
}

function swappedRows({ comparison, ...rest }: Compared): Step {
  return stepOf({ ...rest, comparison: swapped(comparison) });
}

function swapped(comparison: Compared['comparison']): Compared['comparison'] {
  return { ...comparison, source: comparison.target, target: comparison.source };
}

interface Repairing {
  readonly source: Table;
  readonly target: Table;
  readonly order: CopySpec;
  /** The SQL of each value in a picked row. */
  readonly selected: readonly string[];
  readonly checks: readonly Check[];
  /** SQL for whether a row of the source has no key in the target. */
  readonly isKeyless: string;
  readonly hasOneKey: boolean;
}

async function orderRepair(
  picked: RowSelection & { readonly signal: AbortSignal },
  { comparison }: Compared,
  { deleteAdded = false, ...options }: Omit<RepairOptions, 'dryRun'>,
  to: Destination,
): Promise<Repairing> {
  const opened = await openSource(picked, comparison.source.table);
  const [{ source }, target] = [opened, await writable(to.connection, comparison.target.table)];
  if (isCounterTable(target))
    throw new RingscanError('UNSUPPORTED', 'Counters cannot be repaired: they take no write time, and only add up.');
  const pairing = pairColumns(target, source, swapped(comparison));
  const offered = new Map([...pairing.key, ...pairing.values].map((pair) => [pair.source.name, pair.target]));
  const kept = [...offered.values(), ...pairing.onlyInTarget];
  const narrowed = { ...source, columns: source.columns.filter((column) => kept.includes(column)) };
  const { copying, selected, origins, hazards, order } = await orderCopy(
    picked,
    { ...opened, source: narrowed, offered, target },
    options,
    to,
  );
  if (order.asNew || !order.takesTimes)
    throw new RingscanError('UNSUPPORTED', 'A repair needs write times on both sides, so as to spare newer writes.');
  refuse(options.allowUnsafe, [...hazards, ...hazardsOfKeys(pairing, target, deleteAdded)], picked);

  const repair = { deletesAdded: deleteAdded, held: pairing.before.map((column) => target.columns.indexOf(column)) };
  const newKey = pairing.key.filter((pair) => isKey(pair.source) && !isKey(pair.target)).map((pair) => pair.target);
  const [first, second] = columnsWithRole(target, 'partition');
  const isEmpty = second ? [] : [`octet_length(${bytesOf(offered.get(first!.name)!)}) = 0`];
  return {
    ...{ source, target, hasOneKey: pairing.hasOneKey },
    order: { ...order, source: order.source && storedTable(source), repair },
    selected: [...selected, IS_ADDED, `"#bytes"(${BEFORE})`],
    checks: checksOf({ ...copying, isMissing: IS_MISSING }, origins).map((check) => ({
      ...check,
      of: check.of.map((sql) => `CASE WHEN NOT ${IS_ADDED} THEN ${sql} END`),
    })),
    isKeyless: `(${['false', ...isEmpty, ...newKey.map((column) => `${bytesOf(column)} IS NULL`)].join(' OR ')})`,
  };
}

/** Compares the tables for the first time. It counts the differences, and refuses if their rows show a reason to. */
async function survey(
  picked: RowSelection,
  { source, checks, isKeyless, hasOneKey }: Repairing,
  allowUnsafe: boolean | undefined,
): Promise<Pick<Repair, 'found' | 'keyless' | 'stats'> & { tokens: string[] | undefined }> {
  const key = columnsWithRole(source, 'partition').map(({ name }) => quoteName(name));
  const kinds = [IS_ADDED, IS_MISSING, `${CHANGE} = 'changed'`, `${IS_MISSING} AND ${isKeyless}`];
  const own: Total[] = [
    ...kinds.map((kind): Total => ({ of: [kind], total: ([name]) => `count(*) FILTER (${name})` })),
    { of: [`token(${key.join(', ')})`], total: ([name]) => `min(${name}, ${MOST_TOKENS})` },
  ];
  const { totals, stats } = await totalsOf(picked, picked.step, source, [...own, ...checks]);
  refuse(allowUnsafe, hazardsIn(checks, totals.slice(own.length)), picked);
  const [added, removed, changed, keyless] = totals.slice(0, kinds.length).map(Number) as [
    number,
    number,
    number,
    number,
  ];
  const all = added + removed + changed;
  const areKnown = all === 0 || (hasOneKey && all <= MOST_TOKENS);
  const tokens = areKnown ? ((totals[kinds.length] ?? []) as bigint[]).map(String) : undefined;
  return { found: { added, removed, changed }, keyless, stats, tokens };
}

async function destinationOf(
  { connection }: Omit<RowSelection, 'step'>,
  { comparison }: Compared,
): Promise<Destination> {
  const { connection: name, cluster } = comparison.target;
  const to = name === undefined ? connection : await connection.others.named(name);
  if (cluster || !to.backups) return { connection: to, name };
  throw new RingscanError('USAGE', 'A repair writes to the target, and this one is a backup.');
}

function hazardsOfKeys({ key, hasOneKey }: Pairing, target: Table, deleteAdded: boolean): string[] {
  const unkeyed = key.map((pair) => pair.source).filter((column) => !isKey(column));
  const isLoose = unkeyed.length > 0 || (!hasOneKey && key.some(({ type }) => holdsKind(type, 'decimal')));
  if (isLoose && deleteAdded)
    throw new RingscanError(
      'UNSUPPORTED',
      `Different rows can share a primary key in ${nameOf(target)}, so deleting an added row could delete one that the source has. Leave out --delete-added.`,
    );
  if (unkeyed.length === 0) return [];
  return [`The key of ${nameOf(target)} lacks ${listed(unkeyed)}, so a row that is written could replace another.`];
}

function refuse(isAllowed: boolean | undefined, hazards: readonly string[], { connection }: RowSelection): void {
  const advice = hazards.some((hazard) => /--(ttl|as-new)/.test(hazard))
    ? ['For --ttl and --as-new, use ringscan copy.']
    : [];
  refuseUnless(isAllowed, [...hazards, ...advice], connection);
}

/**
 * A partition's static values show as a row of their own once its last row is deleted. So those go in a second round,
 * and only where the source has no such partition.
 */
function roundsOf(differences: Step, target: Table, deletesAdded: boolean, sourceName: string): Step[] {
  const where = (sql: string): Step => ({
    kind: 'filter',
    input: differences,
    condition: { sql: `(${sql})`, values: [] },
  });
  if (!deletesAdded) return [where(`NOT ${IS_ADDED}`)];
  const [first] = columnsWithRole(target, 'clustering');
  if (!first || columnsWithRole(target, 'static').length === 0) return [differences];
  const isAddedStatic = `${IS_ADDED} AND "#bytes"(${quoteName(first.name)}) IS NULL`;
  const on = columnsWithRole(target, 'partition').map(({ name }) => name);
  const other: Step = { kind: 'alias', input: { kind: 'table', name: sourceName }, alias: '#source' };
  return [where(`NOT (${isAddedStatic})`), { kind: 'join', input: where(isAddedStatic), other, type: 'anti', on }];
}

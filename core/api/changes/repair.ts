// A repair is a copy of the rows that differ. It compares the two tables the other way round, since a table of
// differences has the values and times of its target: so there, a row that only the real target has is `removed`.
import { holdsKind } from '../../cql/cql-type.ts';
import { columnsWithRole, isKey, listed, nameOf, type Table } from '../../cql/table.ts';
import { pairColumns, type Pairing } from '../../diff/pairing.ts';
import { reworded, RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import type { Stats } from '../../run/runner.ts';
import { BEFORE, CHANGE, MOST_TOKENS } from '../../sources/comparison.ts';
import { validate } from '../../validate.ts';
import { type CopySpec, storedTable } from '../../write/change-spec.ts';
import { checksOf, type Total } from '../../write/copy/copy-checks.ts';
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
  const { deleteAdded = false, dryRun, ...options } = validate(repairOptionsSchema, given, 'repair options');
  const { connection } = asked;
  const { comparison } = compared;
  const swapped = { ...comparison, source: comparison.target, target: comparison.source };
  const runner = runnerOf(connection);
  const to = await destinationOf(asked, compared);
  return runner.inWorkplace(asked.signal, async (place, signal) => {
    const picked = { ...asked, step: stepOf({ ...compared, comparison: swapped }), signal };
    const opened = await openSource(picked, comparison.source.table);
    const [{ source }, target] = [opened, await writable(to.connection, comparison.target.table)];
    if (isCounterTable(target))
      throw new RingscanError('UNSUPPORTED', 'Counters cannot be repaired: they take no write time, and only add up.');
    const pairing = pairColumns(target, source, swapped);
    const offered = new Map([...pairing.key, ...pairing.values].map((pair) => [pair.source.name, pair.target]));
    const kept = [...offered.values(), ...pairing.onlyInTarget];
    const copied = {
      ...opened,
      source: { ...source, columns: source.columns.filter((column) => kept.includes(column)) },
      offered,
      target,
    };
    const { copying, selected, origins, hazards, order: copy } = await orderCopy(picked, copied, options, to);
    if (copy.asNew || !copy.takesTimes)
      throw new RingscanError('UNSUPPORTED', 'A repair needs write times on both sides, so as to spare newer writes.');
    const refuse = (reasons: readonly string[]): void =>
      withCopyFlags(() => refuseUnless(options.allowUnsafe, reasons, connection));
    refuse([...hazards, ...hazardsOfKeys(pairing, target, deleteAdded)]);
    const held = pairing.before.map((column) => target.columns.indexOf(column));
    const order: CopySpec = {
      ...copy,
      source: copy.source && storedTable(source),
      repair: { deletesAdded: deleteAdded, held },
    };
    const picking = (rows: Step): Step => selecting(rows, source, [...selected, IS_ADDED, `"#bytes"(${BEFORE})`]);
    // A condition that would pick more rows than were meant is refused before anything is read.
    await planPicking(picked, picking(picked.step), options, place, signal);

    const checks = checksOf({ ...copying, isMissing: IS_MISSING }, origins).map((check) => ({
      ...check,
      of: check.of.map((sql) => `CASE WHEN NOT ${IS_ADDED} THEN ${sql} END`),
    }));
    const { totals, stats } = await totalsOf(picked, picked.step, source, [...surveyOf(source), ...checks]);
    const [added, removed, changed] = totals.slice(0, 3).map(Number) as [number, number, number];
    const isFew = added + removed + changed <= MOST_TOKENS;
    const tokens =
      isFew && (pairing.hasOneKey || added + removed + changed === 0)
        ? ((totals[3] ?? []) as bigint[]).map(String)
        : undefined;
    refuse(hazardsIn(checks, totals.slice(4)));

    const differences = stepOf({ ...compared, comparison: { ...swapped, tokens } });
    const rounds = dryRun
      ? []
      : roundsOf(differences, target, { added, written: removed + changed }, deleteAdded, comparison.source.table);
    const done = { written: dryRun ? removed + changed : 0, deleted: dryRun && deleteAdded ? added : 0, lists: 0 };
    for (const rows of rounds) {
      const plan = await planPicking(
        picked,
        picking(rows),
        { ...order, allowUnsafe: options.allowUnsafe },
        place,
        signal,
      );
      const job = await createJob(order, plan, picked, place);
      const [cluster, { warn }] = [await to.connection.cluster(), connection.platform];
      const running = {
        job,
        order,
        engine: place.engine,
        cluster,
        target,
        signal,
        warn,
        onProgress: picked.onProgress,
      };
      const { rows: all = 0, tombstones = 0, differing = 0 } = (await runChange(running)).counts;
      done.written += all - tombstones;
      done.deleted += tombstones;
      done.lists += differing;
    }
    const remaining = { ...compared, comparison: { ...comparison, tokens } };
    return { found: { added, removed, changed }, stats, ...done, remaining };
  });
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
      `In ${nameOf(target)}, an added row can have the primary key of one of the source, so none is deleted. Use ringscan delete.`,
    );
  if (unkeyed.length === 0) return [];
  return [`The key of ${nameOf(target)} lacks ${listed(unkeyed)}, so a row that is written could replace another.`];
}

function withCopyFlags(check: () => void): void {
  try {
    check();
  } catch (error) {
    throw reworded(error, (message) =>
      /--(ttl|as-new)/.test(message) ? `${message} For --ttl and --as-new, use ringscan copy.` : message,
    );
  }
}

/** The differences by kind, and the tokens of the first. */
function surveyOf(source: Table): Total[] {
  const key = columnsWithRole(source, 'partition').map(({ name }) => quoteName(name));
  return [
    ...[IS_ADDED, IS_MISSING, `${CHANGE} = 'changed'`].map((kind): Total => ({
      of: [kind],
      total: ([name]) => `count(*) FILTER (${name})`,
    })),
    { of: [`token(${key.join(', ')})`], total: ([name]) => `min(${name}, ${MOST_TOKENS})` },
  ];
}

/**
 * A partition's static values show as a row of their own once its last row is deleted. So those go in a second round,
 * and only where the source has no such partition.
 */
function roundsOf(
  differences: Step,
  target: Table,
  { added, written }: { added: number; written: number },
  deleteAdded: boolean,
  sourceName: string,
): Step[] {
  const where = (sql: string): Step => ({
    kind: 'filter',
    input: differences,
    condition: { sql: `(${sql})`, values: [] },
  });
  if (!deleteAdded || added === 0) return written > 0 ? [where(`NOT ${IS_ADDED}`)] : [];
  const [first] = columnsWithRole(target, 'clustering');
  if (!first || columnsWithRole(target, 'static').length === 0) return [differences];
  const isAddedStatic = `${IS_ADDED} AND "#bytes"(${quoteName(first.name)}) IS NULL`;
  const on = columnsWithRole(target, 'partition').map(({ name }) => name);
  const other: Step = { kind: 'alias', input: { kind: 'table', name: sourceName }, alias: '#source' };
  return [where(`NOT (${isAddedStatic})`), { kind: 'join', input: where(isAddedStatic), other, type: 'anti', on }];
}

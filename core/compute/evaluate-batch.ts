// Runs a scan's SQL over one batch of pages: once, or where the scan is shared, once for each reference.
import { rm } from 'node:fs/promises';
import type { Engine } from '../engine/engine.ts';
import { evaluate, type Input } from '../engine/evaluate.ts';
import { type FedColumn, type FedPages, type MeasuredPage, measurePage } from '../engine/page-feed.ts';
import type { PartTarget } from '../engine/parts.ts';
import { RingscanError } from '../errors.ts';
import { quoteName } from '../names.ts';
import type { Computing, KeyFilter, Scan } from '../plan/plan.ts';
import type { StoredRows } from '../sources/source.ts';
import type { Session } from '../sql/session.ts';
import type { WrittenPart } from '../values/part.ts';
import { withEdgeMarks } from './edges.ts';
import { refuseFarTimes } from './far-times.ts';

export interface Evaluating {
  readonly engine: Engine;
  readonly session: Session;
  readonly scan: Scan;
  readonly sides: readonly Input[];
  readonly newPart: (computing: Computing) => PartTarget;
}

/** Nothing if it has no rows. Only a member of a batch gives its failure, and does not throw it. */
export type Evaluated = WrittenPart | RingscanError | undefined;

const EDGE: FedColumn = { name: 'edge', type: { kind: 'boolean' } };

/** One outcome for each computing. A member's pages are measured here, since another's column may be what fails. */
export async function evaluateBatch(
  pages: readonly MeasuredPage[],
  computings: readonly Computing[],
  evaluating: Evaluating,
): Promise<Evaluated[]> {
  const { scan } = evaluating;
  if (scan.member === undefined) return evaluateOver(scan.read, pages, computings, evaluating);
  const attempt = async (some: readonly Computing[]): Promise<Evaluated[]> => {
    const isNeeded = (at: number): boolean =>
      some.some(({ takes }) => !takes || takes[at]) || new RegExp(`\\bc${at}\\b`).test(scan.check ?? '');
    // Any bytes pass for a blob.
    const columns = scan.read.map((column, at): FedColumn =>
      isNeeded(at) ? column : { name: column.name, type: { kind: 'blob' } },
    );
    return evaluateOver(
      columns,
      pages.map((page) => measurePage(columns, page)),
      some,
      evaluating,
    );
  };
  const together = await attempt(computings).catch(asOutcome);
  if (Array.isArray(together)) return together;
  const apart: Evaluated[] = [];
  for (const computing of computings) apart.push(await attempt([computing]).then(([own]) => own, asOutcome));
  return apart;
}

function asOutcome(error: unknown): RingscanError {
  if (error instanceof RingscanError && !/^(CANCELLED|TIMED_OUT)$/.test(error.code)) return error;
  throw error;
}

function evaluateOver(
  read: readonly FedColumn[],
  batch: readonly MeasuredPage[],
  computings: readonly Computing[],
  evaluating: Evaluating,
): Promise<Evaluated[]> {
  const { engine, session } = evaluating;
  const key = computings.find(({ partitionKey }) => partitionKey)?.partitionKey;
  const [columns, pages] = key ? [[...read, EDGE], withEdgeMarks(batch, key)] : [read, batch];
  return engine.pages.feed(columns, pages, async (fed) => {
    if (computings.length === 1) return [await evaluateOne(fed, computings[0]!, evaluating)];
    // Each query over the pages would decode them anew.
    await session.run(`CREATE OR REPLACE TEMP TABLE batch AS FROM ${fed.from}`);
    const outcomes = await evaluateEach({ ...fed, from: 'temp.main.batch' }, computings, evaluating);
    await session.run('DROP TABLE temp.main.batch');
    return outcomes;
  });
}

/** A file holds whole partitions, so none of its rows is at an edge. */
export function evaluateStored(
  rows: StoredRows,
  computings: readonly Computing[],
  evaluating: Evaluating,
): Promise<Evaluated[]> {
  const { from, types } = rows;
  const marked = { ...rows, from: `(SELECT *, false AS c${types.length} FROM ${from})`, types: [...types, 'BOOLEAN'] };
  return evaluateEach(computings.some(({ partitionKey }) => partitionKey) ? marked : rows, computings, evaluating);
}

async function evaluateEach(
  fed: FedPages,
  computings: readonly Computing[],
  evaluating: Evaluating,
): Promise<Evaluated[]> {
  const outcomes: Evaluated[] = [];
  for (const computing of computings) {
    const outcome = evaluateOne(fed, computing, evaluating);
    outcomes.push(await (computing.member === undefined ? outcome : outcome.catch(asOutcome)));
  }
  return outcomes;
}

async function evaluateOne(
  { from, types, hasFarTimes }: FedPages,
  computing: Computing,
  { session, scan, sides, newPart }: Evaluating,
): Promise<WrittenPart | undefined> {
  const { input, takes, keyFilters = [], joins = [], partitionKey, sql } = computing;
  const present = [
    ...(takes ?? scan.read.map(({ name }) => name)),
    ...(partitionKey ? [input.columns.at(-1)!.name] : []),
  ];
  const tests = [scan.check ?? [], keyFilters.map((filter) => testOf(filter, present))].flat();
  const rows = {
    ...input,
    types,
    present,
    from: tests.length > 0 ? `(FROM ${from} WHERE ${tests.join(' AND ')})` : from,
  };
  const used = sides.filter(({ name }) => joins.includes(name) || keyFilters.some(({ relation }) => relation === name));
  const part = await evaluate(session, sql, [...used, rows], newPart(computing)).finally(
    () => hasFarTimes() && refuseFarTimes(session, rows.from, scan, computing),
  );
  if (part.rows > 0) return part;
  await rm(part.path);
  return undefined;
}

function testOf({ column, relation, other, keepsNulls }: KeyFilter, present: readonly (string | null)[]): string {
  const own = `c${present.indexOf(column)}`;
  const isAmong = `${own} IN (SELECT side.${quoteName(other)} FROM main.${relation} AS side)`;
  return keepsNulls ? `(${own} IS NULL OR ${isAmong})` : isAmong;
}

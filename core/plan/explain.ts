import type { CqlType } from '../cql/cql-type.ts';
import { literalOf } from '../engine/literals.ts';
import { printable } from '../formats/table-text.ts';
import { counted, formatBytes } from '../values/quantities.ts';
import type { Parameter } from '../values/parameter.ts';
import type { Plan, Scan, Shuffle } from './plan.ts';

const COMPUTES: Record<Scan['computes'], string> = {
  rows: 'the rows that pass its filters',
  result: 'the rows of the result',
  aggregates: 'partial aggregates',
  distinct: 'distinct rows',
  groups: 'the finished groups of whole partitions, and what the reducer needs of the rest',
  top: 'its top rows',
  limit: 'rows, until the job has enough',
};

const QUOTED: readonly CqlType['kind'][] = ['text', 'ascii', 'inet', 'date', 'time', 'timestamp', 'duration'];
const MOST_VALUES_SHOWN = 20;
const LABEL_WIDTH = 12;

export function explainPlan(plan: Plan): string {
  const reducer = plan.reduce ?? 'nothing: the partials are the result';
  return [
    ...plan.scans.map(explainScan),
    ...plan.snapshots.map(({ name, job }) => section(`Snapshot: ${name}`, { Reads: [`the result of job ${job}`] })),
    section('Reducer', { Computes: [reducer], Shuffle: plan.shuffles.map(describeShuffle) }),
    section('Job', { Reads: [`${counted(plan.concurrency, 'split')} at once, at ${plan.consistency}`] }),
  ].join('\n\n');
}

function explainScan(scan: Scan, index: number): string {
  const { statement, predicates, shortcut, keyed } = scan;
  const values = statement.values.map(({ type, value }) => showValue(type, value));
  const keyTypes = scan.splitTypes.map((type) => (type.kind === 'list' ? type.element : type));
  const showKey = (key: readonly string[]): string =>
    `(${key.map((text, at) => showValue(keyTypes[at]!, text)).join(', ')})`;
  const keys = keysOf(scan).filter((key) => key.length > 0);
  const columns = scan.read
    .map(({ name }) => name)
    .filter((name) => scan.input.columns.some((each) => each.name === name));
  return section(`Scan ${index + 1}: ${scan.keyspace}.${scan.table}`, {
    CQL: [(shortcut ?? keyed?.lookups ?? scan).statement.cql],
    Otherwise: shortcut || keyed ? [statement.cql] : [],
    Keys: abridged(keys.map(showKey)),
    Values: abridged(values),
    Predicates: predicates.map(({ sql, verdict, reason }) => `${verdict.padEnd(9)}${sql}  -- ${reason}`),
    Columns: [columns.join(', ') || 'none: rows are only counted'],
    Splits: [describeSplits(scan)],
    Estimate: [describeEstimate(scan)],
    Computes: [`${COMPUTES[scan.computes]}:`, scan.sql],
  });
}

/** A line break in a value or a name could pass for a line of the plan, so each is shown as an escape. */
export function section(title: string, entries: Record<string, readonly string[]>): string {
  const lines = Object.entries(entries).flatMap(([label, texts]) =>
    texts.map((text, index) => `  ${(index === 0 ? label : '').padEnd(LABEL_WIDTH)}${printable(text)}`),
  );
  return [printable(title), ...lines].join('\n');
}

function showValue(type: CqlType, value: Parameter): string {
  return typeof value === 'string' && !QUOTED.includes(type.kind) ? value : literalOf(value);
}

function abridged(items: readonly string[]): string[] {
  if (items.length === 0) return [];
  const more = items.length - MOST_VALUES_SHOWN;
  return [items.slice(0, MOST_VALUES_SHOWN).join(', ') + (more > 0 ? `, and ${more} more` : '')];
}

function describeShuffle({ inputs }: Shuffle): string {
  const scans = inputs.map(({ scan }) => `scan ${scan + 1}`).join(' and ');
  return `by hash over several reducers, if the partials of ${scans} are too large for one`;
}

function keysOf({ splits }: Scan): string[][] {
  const queries = splits.flatMap((split) => (split.kind === 'keys' ? split.keys : []));
  return queries.flatMap((values) =>
    Array.isArray(values[0]) ? values[0].map((text) => [text]) : [values as string[]],
  );
}

function describeSplits(scan: Scan): string {
  const { splits, splitTypes, keyed } = scan;
  if (keyed) {
    const lookups = `key lookups for the join, once scan ${keyed.from + 1} has given at most ${counted(keyed.mostKeys, 'key')}`;
    return `${lookups}; otherwise ${keyed.ranges.length}, each a token range`;
  }
  if (splits.length === 0) return '0: no row is needed, so the CQL is not run';
  if (splitTypes.length === 0) return '1: one paged query';
  const lookups = keysOf(scan).length;
  return lookups > 0
    ? `${splits.length}, of ${counted(lookups, 'key lookup')} in all`
    : `${splits.length}, each a token range`;
}

function describeEstimate({ estimate }: Scan): string {
  if (estimate.bytes === 0) return "size unknown: the server's estimates are empty";
  return `the table holds about ${formatBytes(estimate.bytes)} in ${counted(estimate.partitions, 'partition')}`;
}

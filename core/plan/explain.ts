import { printable } from '../formats/table-text.ts';
import { describeBackup } from '../sources/backup-label.ts';
import { describeRead } from '../sources/describe-read.ts';
import { counted } from '../values/quantities.ts';
import type { Plan, Scan, Shuffle } from './plan.ts';

const COMPUTED: Record<Scan['computes'], string> = {
  rows: 'the rows that pass its filters',
  result: 'the rows of the result',
  aggregates: 'partial aggregates',
  distinct: 'distinct rows',
  groups: 'the finished groups of whole partitions, and what the reducer needs of the rest',
  top: 'its top rows',
  limit: 'rows, until the job has enough',
};

const LABEL_WIDTH = 12;

export function explainPlan(plan: Plan): string {
  const reducer = plan.reduce ?? 'nothing: the partials are the result';
  return [
    ...plan.scans.map(explainScan),
    ...plan.snapshots.map(({ name, job }) => section(`Snapshot: ${name}`, { Reads: [`the result of job ${job}`] })),
    section('Reducer', { Computes: [reducer], Shuffle: plan.shuffles.map(describeShuffle) }),
    section('Job', {
      Reads: [`${counted(plan.concurrency, 'split')} at once, at ${plan.consistency}`],
      Source: plan.backup ? [describeBackup(plan.backup, Date.parse(plan.startedAt))] : [],
    }),
  ].join('\n\n');
}

function explainScan(scan: Scan, index: number): string {
  const columns = scan.read
    .map(({ name }) => name)
    .filter((name) => scan.input.columns.some((each) => each.name === name));
  const { asks, covers } = describeRead(scan);
  return section(`Scan ${index + 1}: ${scan.keyspace}.${scan.table}`, {
    ...asks,
    Predicates: scan.predicates.map(({ sql, verdict, reason }) => `${verdict.padEnd(9)}${sql}  -- ${reason}`),
    Columns: [columns.join(', ') || 'none: rows are only counted'],
    ...covers,
    Computes: [`${COMPUTED[scan.computes]}:`, scan.sql],
  });
}

/** A line break in a value or a name could pass for a line of the plan, so each is shown as an escape. */
export function section(title: string, entries: Record<string, readonly string[]>): string {
  const lines = Object.entries(entries).flatMap(([label, texts]) =>
    texts.map((text, index) => `  ${(index === 0 ? label : '').padEnd(LABEL_WIDTH)}${printable(text)}`),
  );
  return [printable(title), ...lines].join('\n');
}

function describeShuffle({ inputs }: Shuffle): string {
  const scans = inputs.map(({ scan }) => `scan ${scan + 1}`).join(' and ');
  return `by hash over several reducers, if the partials of ${scans} are too large for one`;
}

// Takes a copy's rows as far as their writes, and only counts those.
import type { Table } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { counted } from '../../values/quantities.ts';
import type { Value } from '../../values/value.ts';
import type { ChangeSpec, CopySpec, Counts } from '../change-spec.ts';
import { Copier } from './copier.ts';

interface Counted {
  readonly order: ChangeSpec;
  readonly counts: Counts;
}

/** Fails where the copy would for rows that it leaves out. */
export async function countRows(batches: AsyncIterable<Value[][]>, order: CopySpec, target: Table): Promise<Counted> {
  const counts: Counts = {};
  const copier = new Copier(order, target, counts);
  let rows = 0;
  for await (const batch of batches) for (const row of batch) if (copier.take(row)) rows++;
  const result = { order, counts: { ...counts, rows } };

  const { keyless, untimed } = counts;
  const shortfalls = [
    keyless && `It would fail for ${counted(keyless, 'row')} with no key for that table: ${copier.keyProblem}`,
    untimed && `It would fail for ${counted(untimed, 'row')} with no cell that tells when the row expires.`,
  ].filter(Boolean);
  if (shortfalls.length === 0) return result;
  const message = [describeDryRun(result), ...shortfalls, 'Nothing was changed.'].join(' ');
  throw new RingscanError(keyless ? 'INVALID_VALUE' : 'WRITE_FAILED', message);
}

export function describeDryRun({ order: { target }, counts: { rows = 0, expired } }: Counted): string {
  const leftOut = expired ? ` It would leave out ${counted(expired, 'row')} that had expired.` : '';
  return `Would copy ${counted(rows, 'row')} to ${target.keyspace}.${target.name}.${leftOut}`;
}

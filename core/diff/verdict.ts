// Whether the two rows of one key differ, and in which columns.
import type { CqlType } from '../cql/cql-type.ts';
import { isSameValue, splitEncoded } from '../cql/encoded-parts.ts';
import type { Diff } from '../sources/reads.ts';
import { cellOf, isSameCell, lengthOf, type Pair, type Row } from './rows.ts';

type Compared = Diff['compared'][number];

const LIST: CqlType = { kind: 'list', element: { kind: 'blob' } };

export function differs({ source, target }: Pair, diff: Diff): boolean {
  if (!source || !target) return source !== target;
  return (
    diff.compared.some((column) => !isEqual(source, target, column, diff)) ||
    diff.gained.some(({ value }) => lengthOf(target, value) >= 0)
  );
}

export function changedColumns(source: Row, target: Row, diff: Diff): string[] {
  const names: string[] = [];
  for (const column of diff.compared) if (!isEqual(source, target, column, diff)) names.push(column.name);
  for (const { name, value } of diff.gained) if (lengthOf(target, value) >= 0) names.push(name);
  return names;
}

function isEqual(a: Row, b: Row, { type, value, times }: Compared, diff: Diff): boolean {
  if (times && !areNear(a, b, times.writetime, times.isList, diff.writetimeToleranceMicros)) return false;
  if (times && !areNear(a, b, times.expiry, times.isList, diff.expiryToleranceSeconds)) return false;
  return isSameCell(a, b, value) || isSameValue(type, cellOf(a, value), cellOf(b, value));
}

function areNear(a: Row, b: Row, column: number, isList: boolean, tolerance: number): boolean {
  if (isSameCell(a, b, column)) return true;
  if (!isList && tolerance === 0) return false;
  const [some, others] = [timesIn(cellOf(a, column), isList), timesIn(cellOf(b, column), isList)];
  return (some.length < others.length ? others : some).every((_, element) => {
    const [x, y] = [some[element], others[element]];
    return x === undefined || y === undefined ? x === y : x - y <= tolerance && y - x <= tolerance;
  });
}

/** A cell's write time or time of expiry, or for a collection that is not frozen, that of each element. */
export function timesIn(cell: Buffer | null, isList: boolean): (bigint | undefined)[] {
  const parts = cell && isList ? splitEncoded(LIST, cell).map(({ bytes }) => bytes) : [cell];
  return parts.map((bytes) =>
    !bytes ? undefined : bytes.length === 8 ? bytes.readBigInt64BE() : BigInt(bytes.readInt32BE()),
  );
}

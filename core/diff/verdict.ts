// Whether the two rows of one key differ, and in which columns.
import type { CqlType } from '../cql/cql-type.ts';
import { isSameValue, splitEncoded } from '../cql/encoded-parts.ts';
import type { Diff } from '../sources/reads.ts';
import { cellOf, isSameCell, type Pair, type Row } from './rows.ts';

const LIST: CqlType = { kind: 'list', element: { kind: 'blob' } };

export function differs({ source, target }: Pair, diff: Diff): boolean {
  return source && target ? changedColumns(source, target, diff).length > 0 : source !== target;
}

export function changedColumns(source: Row, target: Row, diff: Diff): string[] {
  const areNear = (at: number, isList: boolean, tolerance: number): boolean => {
    if (isSameCell(source, target, at)) return true;
    const [some, others] = [timesIn(cellOf(source, at), isList), timesIn(cellOf(target, at), isList)];
    return (some.length < others.length ? others : some).every((_, element) => {
      const [a, b] = [some[element], others[element]];
      return a === undefined || b === undefined ? a === b : a - b <= tolerance && b - a <= tolerance;
    });
  };
  const isEqual = ({ type, value, times }: Diff['compared'][number]): boolean =>
    (isSameCell(source, target, value) || isSameValue(type, cellOf(source, value), cellOf(target, value))) &&
    (!times ||
      (areNear(times.writetime, times.isList, diff.writetimeToleranceMicros) &&
        areNear(times.expiry, times.isList, diff.expiryToleranceSeconds)));
  return [
    ...diff.compared.filter((column) => !isEqual(column)),
    ...diff.gained.filter(({ value }) => cellOf(target, value) !== null),
  ].map(({ name }) => name);
}

/** A cell's write time or time of expiry, or for a collection that is not frozen, that of each element. */
export function timesIn(cell: Buffer | null, isList: boolean): (bigint | undefined)[] {
  const parts = cell && isList ? splitEncoded(LIST, cell).map(({ bytes }) => bytes) : [cell];
  return parts.map((bytes) =>
    !bytes ? undefined : bytes.length === 8 ? bytes.readBigInt64BE() : BigInt(bytes.readInt32BE()),
  );
}

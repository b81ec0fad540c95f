import * as fixed from './fixed.ts';
import { formatInet } from '../../values/inet.ts';
import { type Precision, widest } from '../../values/precision.ts';
import { corrupt } from '../corrupt.ts';
import { type CqlType, holdsKind, innerTypes } from '../cql-type.ts';
import { decodeAsText, decodeBytes } from './bytes.ts';
import type { Cells } from './cells.ts';
import { collectionElements, fieldCells, vectorElements } from './nested.ts';
import { decodeDecimal, decodeVarint, measureDecimals, numberText } from './numbers.ts';
import { struct, validityOf, type Vector } from './vector.ts';

export const NO_DECIMALS: Precision = { whole: 0, scale: 0 };

/** The precision that holds every decimal in these cells, at any depth. */
export function measureColumn(type: CqlType, cells: Cells): Precision {
  if (type.kind === 'decimal') return measureDecimals(cells);
  if (!holdsKind(type, 'decimal')) return NO_DECIMALS;
  const inner = innerCells(type, cells);
  return innerTypes(type)
    .map((innerType, index) => measureColumn(innerType, inner[index]!))
    .reduce(widest);
}

function innerCells(type: CqlType, cells: Cells): readonly Cells[] {
  if ('fields' in type) return fieldCells(cells, type.fields.length);
  if (type.kind === 'vector') return [vectorElements(cells, type.element, type.dimensions)];
  return collectionElements(cells, type.kind === 'map' ? 2 : 1).columns;
}

/** Decodes one column, making no object per row. The layout is that of `sqlTypeOf(type, precision)`. */
export function decodeColumn(type: CqlType, cells: Cells, precision: Precision): Vector {
  const decodeInner = (inner: readonly Cells[]): Vector[] =>
    innerTypes(type).map((innerType, index) => decodeColumn(innerType, inner[index]!, precision));

  switch (type.kind) {
    case 'boolean':
      return fixed.decodeBoolean(cells);
    case 'tinyint':
      return fixed.decodeSmallInteger(cells, 1);
    case 'smallint':
      return fixed.decodeSmallInteger(cells, 2);
    case 'int':
    case 'float':
      return fixed.decodeWords(cells, 1);
    case 'bigint':
    case 'counter':
    case 'double':
    case 'time':
      return fixed.decodeWords(cells, 2);
    case 'date':
      return fixed.decodeDate(cells);
    case 'timestamp':
      return fixed.decodeTimestamp(cells);
    case 'duration':
      return fixed.decodeDuration(cells);
    case 'uuid':
      return fixed.decodeUuid(cells);
    case 'timeuuid':
      return fixed.decodeTimeuuid(cells);
    case 'varint':
      return decodeVarint(cells);
    case 'decimal':
      return decodeDecimal(cells, precision);
    case 'ascii':
    case 'text':
    case 'blob':
      return decodeBytes(cells, type.kind !== 'blob');
    case 'inet':
      return decodeAsText(cells, inetText);
    case 'tuple':
    case 'udt':
      return struct(cells, decodeInner(innerCells(type, cells)));
    case 'vector':
      return { kind: 'array', elements: decodeInner(innerCells(type, cells))[0]!, validity: validityOf(cells) };
    case 'list':
    case 'set':
    case 'map': {
      const { entries, columns } = collectionElements(cells, type.kind === 'map' ? 2 : 1);
      const inner = decodeInner(columns);
      const elements = type.kind === 'map' ? mapEntries(inner) : inner[0]!;
      return { kind: 'list', entries, elementCount: columns[0]!.starts.length, elements, validity: validityOf(cells) };
    }
  }
}

/** Decodes a decimal or varint column as text, which no number is too wide for. */
export function decodeNumbersAsText(type: CqlType, cells: Cells): Vector {
  return decodeAsText(cells, (value) => numberText(type.kind === 'decimal' ? 'decimal' : 'varint', value));
}

function inetText(value: Buffer): string {
  if (value.length !== 4 && value.length !== 16) throw corrupt(`an address has ${value.length} bytes`);
  return formatInet(value);
}

function mapEntries(keysAndValues: readonly Vector[]): Vector {
  if (keysAndValues[0]!.validity) throw corrupt('a map has an empty key');
  return { kind: 'struct', fields: keysAndValues, validity: undefined };
}

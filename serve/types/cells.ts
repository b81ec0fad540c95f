// The engine's values as PostgreSQL's text. Rows stay as they are until they are sent, since each FETCH can pick a format.
import type * as duckdb from '@duckdb/node-api';
import { readColumn } from '../../core/engine/vectors/read-columns.ts';
import { type Builders, JSON_TEXT, type Reader, readerOf } from '../../core/engine/vectors/read-values.ts';
import { Id } from '../../core/engine/vectors/type-ids.ts';
import { RawVector } from '../../core/engine/vectors/unload-vector.ts';
import { UTC, type Zone } from '../zone.ts';
import { arrayText } from './arrays.ts';
import { type PostgresType, type Scalar, typeOf } from './postgres-types.ts';
import { dateText, dayAndTimeText, intervalText, timeText } from './times.ts';

export type Row = readonly (string | null)[];
export type Batch = readonly Row[] | ChunkRows;

const PLAIN_TEXT: Builders<string> = {
  ...JSON_TEXT,
  plain: (value) => (typeof value === 'boolean' ? (value ? 't' : 'f') : String(value)),
  text: (value) => value,
  bytes: (value) => `\\x${value.toString('hex')}`,
  date: (days) => dateText(days),
};

/** The shortest digits that read back, with an exponent where PostgreSQL has one. */
export function floatText(value: number, isReal = false): string {
  const size = Math.abs(value);
  if (size === 0 || !Number.isFinite(value) || (size >= 1e-4 && size < (isReal ? 1e6 : 1e15)))
    return Object.is(value, -0) ? '-0' : String(value);
  return value.toExponential().replace(/e([+-])(\d)$/, 'e$10$2');
}

/** Some rows of a chunk. */
export class ChunkRows {
  readonly vectors: readonly RawVector[];
  readonly first: number;
  readonly length: number;
  /** `row` counts from the start of the chunk. */
  readonly textAt: (row: number, column: number) => string | null;

  private constructor({ vectors, textAt }: Pick<ChunkRows, 'vectors' | 'textAt'>, first: number, length: number) {
    [this.vectors, this.textAt, this.first, this.length] = [vectors, textAt, first, length];
  }

  /** `oids` are the columns' own types. Instants are shown in `zone`. */
  static of(chunk: duckdb.DuckDBDataChunk, oids: readonly number[], zone = UTC): ChunkRows {
    const vectors = oids.map((_, column) => RawVector.of(chunk, column));
    const texts: (string | null)[][] = [];
    const textAt = (row: number, column: number): string | null =>
      vectors[column]!.isNull(row) ? null : (texts[column] ??= textsOf(chunk, column, oids[column]!, zone))[row]!;
    return new ChunkRows({ vectors, textAt }, 0, chunk.rowCount);
  }

  slice(from: number, to = Infinity): ChunkRows {
    return new ChunkRows(this, this.first + from, Math.min(to, this.length) - from);
  }
}

function textsOf(chunk: duckdb.DuckDBDataChunk, column: number, oid: number, zone: Zone): (string | null)[] {
  const { scalar, isArray } = typeOf(oid)!;
  const vector = chunk.getColumnVector(column);
  const type = vector.type as duckdb.DuckDBType;
  const build = isArray ? undefined : buildersOf(type, scalar, zone);
  if (build) return readColumn(chunk, column, build);
  const read = cellReader(type, { scalar, isArray }, zone);
  return Array.from({ length: chunk.rowCount }, (_, row) => read(vector.getItem(row)));
}

function cellReader(type: duckdb.DuckDBType, { scalar, isArray }: PostgresType, zone: Zone): Reader<string | null> {
  const readItem = isArray && cellReader((type as duckdb.DuckDBListType).valueType, { scalar, isArray: false }, zone);
  const read = readItem
    ? ({ items }: duckdb.DuckDBListValue): string => arrayText(items.map(readItem))
    : scalarReader(type, scalar, zone);
  return (value) => (value === null ? null : read(value as never));
}

/** Undefined for the types that PostgreSQL spells in ways of its own. */
function buildersOf(type: duckdb.DuckDBType, scalar: Scalar, zone: Zone): Builders<string> | undefined {
  if (type.typeId === Id.TIME || type.typeId === Id.INTERVAL) return undefined;
  if (scalar === 'jsonb' && type.typeId !== Id.VARCHAR) return JSON_TEXT;
  return {
    ...PLAIN_TEXT,
    float: (value) => floatText(value, scalar === 'float4'),
    instant: (days, nanos) => dayAndTimeText(days, nanos, scalar === 'timestamptz' ? zone : undefined),
  };
}

function scalarReader(type: duckdb.DuckDBType, scalar: Scalar, zone: Zone): (value: never) => string {
  const build = buildersOf(type, scalar, zone);
  if (build) return readerOf(type, build);
  return type.typeId === Id.TIME ? ({ micros }: duckdb.DuckDBTimeValue) => timeText(micros) : intervalText;
}

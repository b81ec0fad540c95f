import * as duckdb from '@duckdb/node-api';
import { tupleFieldName } from '../cql/cql-type.ts';
import { RingscanError } from '../errors.ts';
import { formatDecimal } from '../values/decimal.ts';
import { type Duration, formatDuration } from '../values/duration.ts';
import { floorDivide, formatDate, formatInstant, formatTime } from '../values/time.ts';
import { objectBuilder, shortestFloat, type Value } from '../values/value.ts';
import { DURATION, hasFields, TIMEUUID } from './types.ts';

const Id = duckdb.DuckDBTypeId;

/** How to build each kind of value. One set of builders gives the library's values, another JSON text. */
export interface Builders<T> {
  readonly null: T;
  readonly plain: (value: boolean | number | bigint) => T;
  readonly float: (value: number) => T;
  readonly decimal: (digits: string) => T;
  readonly text: (value: string) => T;
  readonly bytes: (value: Buffer) => T;
  readonly instant: (nanos: bigint) => T;
  readonly list: (items: T[]) => T;
  readonly map: (entries: [T, T][]) => T;
  readonly struct: (names: readonly string[]) => (fieldAt: (index: number) => T) => T;
}

export type Reader<T> = (value: duckdb.DuckDBValue) => T;

/** Decides once for a column how its values are read. */
export function readerOf<T>(type: duckdb.DuckDBType, build: Builders<T>): Reader<T> {
  const read = nonNullReader(type, build) as Reader<T>;
  return (value) => (value === null ? build.null : read(value));
}

function nonNullReader<T>(type: duckdb.DuckDBType, build: Builders<T>): (value: never) => T {
  const instant = (count: bigint, nanosEach: bigint): T =>
    isInfinite(count, 64) ? build.text(infinity(count)) : build.instant(count * nanosEach);
  switch (type.typeId) {
    case Id.FLOAT:
      return (value: number) => build.float(shortestFloat(value));
    case Id.DOUBLE:
      return build.float;
    case Id.DECIMAL:
      return ({ value, scale }: duckdb.DuckDBDecimalValue) => build.decimal(formatDecimal({ unscaled: value, scale }));
    case Id.VARCHAR:
      return build.text;
    case Id.BLOB:
      return ({ bytes }: duckdb.DuckDBBlobValue) => build.bytes(Buffer.from(bytes));
    case Id.DATE:
      return ({ days }: duckdb.DuckDBDateValue) =>
        build.text(isInfinite(BigInt(days), 32) ? infinity(days) : formatDate(days));
    case Id.TIME:
      return ({ micros }: duckdb.DuckDBTimeValue) => build.text(formatTime(micros * 1000n));
    case Id.TIME_NS:
      return ({ nanos }: duckdb.DuckDBTimeNSValue) => build.text(formatTime(nanos));
    case Id.TIMESTAMP_S:
      return ({ seconds }: duckdb.DuckDBTimestampSecondsValue) => instant(seconds, 1_000_000_000n);
    case Id.TIMESTAMP_MS:
      return ({ millis }: duckdb.DuckDBTimestampMillisecondsValue) => instant(millis, 1_000_000n);
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_TZ:
      return ({ micros }: duckdb.DuckDBTimestampValue) => instant(micros, 1000n);
    case Id.TIMESTAMP_NS:
      return ({ nanos }: duckdb.DuckDBTimestampNanosecondsValue) => instant(nanos, 1n);
    case Id.INTERVAL:
      return ({ months, days, micros }: duckdb.DuckDBIntervalValue) =>
        build.text(formatDuration({ months, days, nanoseconds: micros * 1000n }));
    case Id.LIST:
    case Id.ARRAY: {
      const readItem = readerOf(type.valueType, build);
      return ({ items }: duckdb.DuckDBListValue) => build.list(items.map(readItem));
    }
    case Id.MAP: {
      const readKey = readerOf(type.keyType, build);
      const readItem = readerOf(type.valueType, build);
      return ({ entries }: duckdb.DuckDBMapValue) =>
        build.map(entries.map(({ key, value }) => [readKey(key), readItem(value)]));
    }
    case Id.STRUCT:
      return structReader(type, build);
    default:
      return (value: duckdb.DuckDBValue) =>
        typeof value === 'object' || typeof value === 'string' ? build.text(String(value)) : build.plain(value);
  }
}

function structReader<T>(type: duckdb.DuckDBStructType, build: Builders<T>): (value: duckdb.DuckDBStructValue) => T {
  const names = type.entryNames;
  if (hasFields(names, TIMEUUID)) return ({ entries }) => build.text(String(entries.timeuuid));
  if (hasFields(names, DURATION)) return ({ entries }) => build.text(formatDuration(entries as unknown as Duration));

  const readers = type.entryTypes.map((fieldType) => readerOf(fieldType, build));
  const isTuple = names.every((name, index) => name === tupleFieldName(index));
  const buildStruct = build.struct(names);
  return ({ entries }) => {
    const fieldAt = (index: number): T => readers[index]!(entries[names[index]!] ?? null);
    return isTuple ? build.list(names.map((_, index) => fieldAt(index))) : buildStruct(fieldAt);
  };
}

function isInfinite(count: bigint, bits: 32 | 64): boolean {
  const largest = bits === 32 ? 0x7fff_ffffn : 0x7fff_ffff_ffff_ffffn;
  return count === largest || count === -largest;
}

function infinity(sign: bigint | number): string {
  return sign < 0 ? '-infinity' : 'infinity';
}

const same = <T>(value: T): T => value;

export const VALUES: Builders<Value> = {
  null: null,
  plain: same,
  float: same,
  decimal: same,
  text: same,
  bytes: same,
  list: same,
  map: (entries) => new Map(entries),
  struct: objectBuilder,
  instant: (nanos) => {
    const date = new Date(Number(floorDivide(nanos, 1_000_000n)));
    if (!isNaN(date.getTime())) return date;
    const message = `${formatInstant(nanos)} is beyond what a Date can hold. Select it as text or with epoch_ms().`;
    throw new RingscanError('VALUE_OUT_OF_RANGE', message);
  },
};

/** Builds JSON text directly, since no JavaScript number holds all of a decimal's or a bigint's digits. */
export const JSON_TEXT: Builders<string> = {
  null: 'null',
  plain: String,
  float: (value) => (Object.is(value, -0) ? '-0.0' : Number.isFinite(value) ? String(value) : `"${value}"`),
  decimal: same,
  text: (value) => JSON.stringify(value),
  bytes: (value) => `"0x${value.toString('hex')}"`,
  instant: (nanos) => `"${formatInstant(nanos)}"`,
  list: (items) => `[${items.join(',')}]`,
  map: (entries) =>
    `{${entries.map(([key, item]) => `${key[0] === '"' ? key : JSON.stringify(key)}:${item}`).join(',')}}`,
  struct: (names) => {
    const keys = names.map((name) => `${JSON.stringify(name)}:`);
    return (fieldAt) => `{${keys.map((key, index) => key + fieldAt(index)).join(',')}}`;
  },
};

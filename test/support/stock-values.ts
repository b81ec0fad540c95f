import cassandra from 'cassandra-driver';
import { formatDecimal, parseDecimal } from '../../core/values/decimal.ts';
import { formatDuration } from '../../core/values/duration.ts';
import { formatInet } from '../../core/values/inet.ts';
import { formatDate, formatTime } from '../../core/values/time.ts';
import { shortestFloat } from '../../core/values/value.ts';

const { dataTypes: codes } = cassandra.types;

const ELEMENTS = { Float: codes.float, TimeUUID: codes.timeuuid, Decimal: codes.decimal, SimpleDate: codes.date };

/** Client options under which the stock decode loses nothing. */
export const LOSSLESS = { encoding: { map: Map, useBigIntAsLong: true, useBigIntAsVarint: true } };

/** Restates a value that the stock driver decoded in the form that ringscan gives. */
export function fromStock(value, { code, info }) {
  if (value === null || value === undefined) return null;
  if (code === codes.custom && info.includes('VectorType')) {
    const element = ELEMENTS[/\.(\w+)Type ?,/.exec(info)[1]];
    return Array.from(value, (item) => fromStock(item, { code: element }));
  }
  if (value instanceof cassandra.types.Duration) {
    return formatDuration({
      months: value.months,
      days: value.days,
      nanoseconds: BigInt(value.nanoseconds.toString()),
    });
  }
  switch (code) {
    case codes.list:
    case codes.set:
      return value.map((item) => fromStock(item, info));
    case codes.map:
      return new Map([...value].map(([key, item]) => [fromStock(key, info[0]), fromStock(item, info[1])]));
    case codes.tuple:
      return info.map((type, at) => fromStock(value.get(at), type));
    case codes.udt:
      return Object.fromEntries(info.fields.map(({ name, type }) => [name, fromStock(value[name], type)]));
    case codes.float:
      return shortestFloat(value);
    case codes.decimal:
      return formatDecimal(parseDecimal(`${value._intVal}e${-value._scale}`));
    case codes.date:
      return formatDate(value.toBuffer().readUInt32BE() - 2 ** 31);
    case codes.time:
      return formatTime(BigInt(value.getTotalNanoseconds().toString()));
    case codes.inet:
      return formatInet(value.getBuffer());
    case codes.uuid:
    case codes.timeuuid:
      return value.toString();
    default:
      return value;
  }
}

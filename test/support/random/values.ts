import fc from 'fast-check';
import { formatDecimal } from '../../../core/values/decimal.ts';
import { formatDuration } from '../../../core/values/duration.ts';
import { formatInet } from '../../../core/values/inet.ts';
import { formatDate, formatTime } from '../../../core/values/time.ts';
import { shortestFloat } from '../../../core/values/value.ts';

const signed = (bits) => fc.bigInt(-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n);
const durations = fc
  .tuple(fc.nat(), fc.nat(), fc.bigInt(0n, 2n ** 63n - 1n), fc.constantFrom(1, -1))
  .map(([months, days, nanos, sign]) =>
    formatDuration({ months: months * sign, days: days * sign, nanoseconds: nanos * BigInt(sign) }),
  );
const isMapped = (bytes) => bytes.toString('hex').startsWith('00000000000000000000ffff');

/** Values of each scalar type, as the library gives them. */
export const SCALARS = {
  tinyint: signed(8).map(Number),
  smallint: signed(16).map(Number),
  int: signed(32).map(Number),
  bigint: signed(64),
  varint: fc.oneof(signed(16), signed(56), signed(128)),
  decimal: fc
    .tuple(fc.oneof(signed(12), signed(60)), fc.integer({ min: -3, max: 14 }))
    .map(([unscaled, scale]) => formatDecimal({ unscaled, scale })),
  float: fc.float().map(shortestFloat),
  double: fc.double(),
  boolean: fc.boolean(),
  ascii: fc.string({ unit: 'binary-ascii', maxLength: 30 }),
  text: fc.oneof(
    fc.string({ unit: 'binary', maxLength: 8 }),
    fc.string({ unit: 'grapheme', maxLength: 80, size: 'max' }),
  ),
  blob: fc.uint8Array({ maxLength: 80, size: 'max' }).map((bytes) => Buffer.from(bytes)),
  uuid: fc.uuid(),
  timeuuid: fc.uuid({ version: 1 }),
  inet: fc
    .oneof(fc.uint8Array({ minLength: 4, maxLength: 4 }), fc.uint8Array({ minLength: 16, maxLength: 16, max: 1 }))
    .map((bytes) => Buffer.from(bytes))
    .filter((bytes) => !isMapped(bytes))
    .map(formatInet),
  timestamp: fc.date({ noInvalidDate: true }),
  date: fc
    .oneof(fc.integer({ min: -30_000, max: 30_000 }), fc.integer({ min: -(2 ** 31) + 2, max: 2 ** 31 - 2 }))
    .map(formatDate),
  time: fc.bigInt(0n, 86_399_999_999_999n).map((nanos) => formatTime(nanos)),
  duration: durations,
};

/** These can be a set's element or a map's key, and come back in an order that a test can foresee. */
const KEYS = {
  int: (a, b) => a - b,
  bigint: (a, b) => Number(a - b),
  text: (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)),
};

export const orNull = (values) => fc.option(values, { freq: 5 });

/** A random type as CQL spells it, and its values. User types that it needs are added to `userTypes`. */
export function randomType(roll, depth, userTypes) {
  const inner = () => randomType(roll, depth - 1, userTypes);
  const key = roll.pick(Object.keys(KEYS));
  const keys = fc.uniqueArray(SCALARS[key], { maxLength: 4 }).map((items) => items.sort(KEYS[key]));
  switch (depth === 0 ? 'scalar' : roll.pick(['scalar', 'list', 'set', 'map', 'tuple', 'udt', 'vector'])) {
    case 'list': {
      const item = inner();
      return { cql: `frozen<list<${item.cql}>>`, values: fc.array(item.values, { maxLength: 4 }) };
    }
    case 'set':
      return { cql: `frozen<set<${key}>>`, values: keys };
    case 'map': {
      const item = inner();
      const entries = keys.chain((all) => fc.tuple(...all.map((each) => fc.tuple(fc.constant(each), item.values))));
      return { cql: `frozen<map<${key}, ${item.cql}>>`, values: entries.map((pairs) => new Map(pairs)) };
    }
    case 'tuple': {
      const items = roll.times(1, 3, inner);
      return {
        cql: `frozen<tuple<${items.map(({ cql }) => cql)}>>`,
        values: fc.tuple(...items.map(({ values }) => orNull(values))),
      };
    }
    case 'udt': {
      const fields = roll.times(1, 3, (index) => [['plain', 'Two Words', 'select'][index], inner()]);
      const name = `"Type ${userTypes.length}"`;
      userTypes.push(`CREATE TYPE ${name} (${fields.map(([field, { cql }]) => `"${field}" ${cql}`)})`);
      const values = fc.record(Object.fromEntries(fields.map(([field, type]) => [field, orNull(type.values)])), {
        noNullPrototype: true,
      });
      return { cql: `frozen<${name}>`, values };
    }
    case 'vector': {
      const element = roll.pick(['float', 'float', 'bigint', 'smallint', 'timeuuid', 'decimal', 'date']);
      const dimensions = roll.between(1, 4);
      return {
        cql: `vector<${element}, ${dimensions}>`,
        values: fc.array(SCALARS[element], { minLength: dimensions, maxLength: dimensions }),
      };
    }
    default: {
      const cql = roll.pick(Object.keys(SCALARS));
      return { cql, values: SCALARS[cql] };
    }
  }
}

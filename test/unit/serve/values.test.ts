import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatDecimal } from '../../../core/values/decimal.ts';
import { isLoopback, listenAddress } from '../../../serve/address.ts';
import { respelled } from '../../../serve/dialect/respell.ts';
import { SqlError } from '../../../serve/sql-error.ts';
import { arrayText, parseArray } from '../../../serve/types/arrays.ts';
import { decodeBinary, encoderOf } from '../../../serve/types/binary.ts';
import { floatText } from '../../../serve/types/cells.ts';
import { oidOf } from '../../../serve/types/postgres-types.ts';
import { dateText, intervalText, timestampText, timeText } from '../../../serve/types/times.ts';
import { SEED } from '../../support/random/dice.ts';

const RUNS = { seed: SEED, numRuns: 200 };
const micros = fc.bigInt({ min: -(2n ** 62n), max: 2n ** 62n });
const int = fc.integer({ min: -(2 ** 30), max: 2 ** 30 });

const TEXTS = {
  text: fc.string({ unit: 'binary' }),
  int8: micros.map(String),
  float8: fc.double().map((value) => floatText(value)),
  numeric: fc.record({ unscaled: fc.bigInt(), scale: fc.integer({ min: -9, max: 60 }) }).map(formatDecimal),
  date: int.map((days) => dateText(days)),
  time: fc.bigInt({ min: 0n, max: 86_400_000_000n }).map(timeText),
  timestamptz: micros.map((each) => timestampText(each, true)),
  interval: fc.record({ months: int, days: int, micros }).map(intervalText),
  uuid: fc.uuid(),
};

it.each(Object.keys(TEXTS))('gives back each %s, and each array of them, from its binary form', (scalar) => {
  const through = (oid, text) => decodeBinary(oid, encoderOf(oid)(text));
  const property = fc.property(TEXTS[scalar], fc.array(fc.option(TEXTS[scalar])), (text, items) => {
    expect(through(oidOf(scalar), text)).toBe(text);
    expect(parseArray(through(oidOf(scalar, true), arrayText(items)))).toEqual(items);
  });
  fc.assert(property, RUNS);
});

it('decodes or refuses any bytes as a parameter', () => {
  const types = fc.constantFrom(...Object.keys(TEXTS), 'inet', 'bool', 'jsonb', 'float4');
  const outcomes = new Set();
  const property = fc.property(types, fc.boolean(), fc.uint8Array({ maxLength: 24 }), (scalar, isArray, bytes) => {
    try {
      outcomes.add(typeof decodeBinary(oidOf(scalar, isArray), Buffer.from(bytes)));
    } catch (error) {
      expect(error).toBeInstanceOf(SqlError);
      outcomes.add('refused');
    }
  });
  fc.assert(property, { ...RUNS, numRuns: 3000 });
  expect([...outcomes].sort()).toEqual(['refused', 'string']);
});

it.each([
  ['SELECT X::NUMERIC, y::numeric(9, 2)', 'select x::postgres_type_numeric, y::numeric(9, 2)'],
  ['CAST(f(a) AS pg_catalog.float) AS float', 'cast(f(a) as double) as float'],
  [`'::numeric ~' ~ "::Float" !~ a ~~ b`, `'::numeric ~'  ~%  "::Float"  !~%  a ~~ b`],
  ['(SELECT 1 AS name)::name', '(select 1 as name)::postgres_type_name'],
  ['numeric \'1.5\', numeric "alias"', 'postgres_type_numeric \'1.5\', numeric "alias"'],
])('respells only the code of %s', (sql, expected) => {
  expect(respelled(sql)).toBe(expected);
});

it('tells loopback from other addresses', async () => {
  expect(['127.0.0.1', '127.8.0.1', '::1', '0.0.0.0', '::', '192.0.2.1'].map(isLoopback)).toEqual([
    true,
    true,
    true,
    false,
    false,
    false,
  ]);
  expect(await listenAddress('[::1]:80')).toEqual({ host: '::1', port: 80 });
  await expect(listenAddress('5433')).rejects.toThrow(/HOST:PORT/);
});

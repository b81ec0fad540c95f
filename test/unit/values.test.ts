import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseCqlType } from '../../core/cql/cql-type.ts';
import { encodeValue } from '../../core/cql/encode.ts';
import { readSignedVint, readVarint, signedVintBytes, varintBytes } from '../../core/cql/varint.ts';
import { formatDecimal, parseDecimal } from '../../core/values/decimal.ts';
import { formatDuration, parseDuration } from '../../core/values/duration.ts';
import { formatInet, parseInet } from '../../core/values/inet.ts';
import { fromParameter, parameterSchema, toParameter } from '../../core/values/parameter.ts';
import { formatDate, formatInstant, parseDate, parseInstant } from '../../core/values/time.ts';
import { shortestFloat } from '../../core/values/value.ts';
import { SEED } from '../support/random/dice.ts';

const holds = (values, check) =>
  fc.assert(
    fc.property(values, (value) => void check(value)),
    { seed: SEED, numRuns: 300 },
  );

describe('text forms', () => {
  it.each([
    ['1.500', '1.5'],
    ['-0.010', '-0.01'],
    ['5E+3', '5000'],
    ['0.00', '0'],
    ['.5', '0.5'],
    ['1e2000', '1e2000'],
  ])('writes the decimal %s as %s', (given, shortest) => {
    expect(formatDecimal(parseDecimal(given))).toBe(shortest);
  });

  it('writes instants as Date does, wherever Date reaches', () => {
    holds(fc.date({ noInvalidDate: true }), (date) => {
      const nanos = BigInt(date.getTime()) * 1_000_000n;
      expect([formatInstant(nanos), parseInstant(date.toISOString())]).toEqual([date.toISOString(), nanos]);
    });
  });

  it("reads back every one of Cassandra's days", () => {
    holds(fc.integer(), (days) => expect(parseDate(formatDate(days))).toBe(days));
  });

  it.each(['1y2mo3d4h5m6s7ms8us9ns', '-1d1ns', '0s'])('reads back the duration %s', (text) => {
    expect(formatDuration(parseDuration(text))).toBe(text);
  });

  it.each([
    ['2001:0DB8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
    ['::', '::'],
    ['192.0.2.1', '192.0.2.1'],
  ])('writes the address %s as %s', (given, canonical) => {
    expect(formatInet(parseInet(given))).toBe(canonical);
  });

  it('shortens a float without changing it', () => {
    expect(shortestFloat(Math.fround(11.33))).toBe(11.33);
    holds(fc.float(), (value) => expect(Math.fround(shortestFloat(value))).toBe(value));
  });
});

describe('encoding', () => {
  it('gives a varint its shortest bytes, which its token depends on', () => {
    expect([0n, 127n, 128n, -128n, -129n].map((value) => varintBytes(value).toString('hex'))).toEqual([
      '00',
      '7f',
      '0080',
      '80',
      'ff7f',
    ]);
    holds(fc.bigInt(), (value) => expect(readVarint(varintBytes(value), 0, varintBytes(value).length)).toBe(value));
  });

  it('reads back every vint', () => {
    holds(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), (value) => {
      const bytes = signedVintBytes(value);
      expect(readSignedVint({ bytes, at: 0, end: bytes.length })).toBe(value);
    });
  });

  it.each([
    ['int', 2.5],
    ['int', 2 ** 31],
    ['tinyint', '128'],
    ['bigint', 2 ** 53],
    ['float', 1e39],
    ['double', ''],
    ['decimal', NaN],
    ['boolean', 1],
    ['text', 5],
    ['text', '\ud800'],
    ['ascii', 'é'],
    ['date', '2023-02-29'],
    ['date', new Date(1)],
    ['time', '24:00:00'],
    ['timestamp', '2024-01-01T00:00:00.0001Z'],
    ['timestamp', new Date(NaN)],
    ['timeuuid', '00000000-0000-4000-8000-00000000000a'],
    ['blob', '0x0'],
    ['list<int>', [1, null]],
    ['vector<float, 2>', [1]],
    ['tuple<int, int>', [1]],
    ['duration', '1x'],
  ])('refuses as %s the value %o', (type, value) => {
    expect(() => encodeValue(parseCqlType(type), value)).toThrow(expect.objectContaining({ code: 'INVALID_VALUE' }));
  });
});

it('carries any bound value through JSON unchanged', () => {
  const value = [
    null,
    1.5,
    -0,
    NaN,
    2n ** 70n,
    new Date(5),
    Buffer.of(0, 255),
    new Map([[1, ['a']]]),
    { type: 'integer', value: 'x' },
  ];
  expect(fromParameter(parameterSchema.parse(JSON.parse(JSON.stringify(toParameter(value)))))).toEqual(value);
});

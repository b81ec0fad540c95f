import { describe, expect, it } from 'vitest';
import { planOver, tableOf } from '../support/planning.ts';

const TABLES = [
  tableOf(
    'flights',
    'origin text partition',
    'day int partition',
    'hour int clustering',
    'carrier text clustering',
    'number int clustering',
    'dest text regular legacy',
    'seats int regular storage-attached',
    'delay int',
    'tail text',
  ),
  tableOf(
    'kinds',
    'k text partition',
    'ts timestamp clustering',
    'd double',
    'f float',
    'm decimal',
    'u uuid',
    'tu timeuuid',
    'small tinyint',
    'name text regular normalizing',
    'note text regular unknown',
    'ip inet',
  ),
  tableOf('prices', 'price decimal partition', 'n int'),
];

/** The CQL from WHERE on, less the token range and the quotes, with what goes with it. */
async function pushed(table, where, options) {
  const { scans } = await planOver(TABLES, `SELECT * FROM ${table} WHERE ${where}`, options);
  const [{ statement, splits, predicates }] = scans;
  return {
    cql: statement.cql
      .replace(/.* WHERE /, '')
      .replace(/token\(.*?\) > \? AND token\(.*?\) <= \?/, 'RING')
      .replaceAll('"', ''),
    values: statement.values.map(({ value }) => value),
    keys: splits.flatMap(({ keys = [] }) => keys.map((key) => key.join('/'))),
    verdicts: predicates.map(({ verdict }) => verdict).sort(),
    splits: splits.length,
  };
}

describe('without allowFiltering', () => {
  const strictly = (where) => pushed('flights', where, { allowFiltering: false });
  const KEY = "origin = 'JFK' AND day = 1";

  it('looks up each key that = and IN give for the whole partition key', async () => {
    expect(await strictly("origin IN ('LGA', 'JFK', 'LGA') AND day IN (1, 2, 3)")).toMatchObject({
      cql: 'origin = ? AND day = ?',
      keys: ['JFK/1', 'JFK/2', 'JFK/3', 'LGA/1', 'LGA/2', 'LGA/3'],
    });
  });

  it('looks up a long run of consecutive keys, which the optimizer turns into a range', async () => {
    const days = Array.from({ length: 500 }, (_, day) => day);
    expect((await strictly(`origin = 'JFK' AND day IN (${days})`)).keys).toHaveLength(500);
  });

  it.each([
    ['a part of the partition key', "origin = 'JFK'"],
    ['a range on the partition key', "origin > 'J' AND day = 1"],
    ['a clustering column after one that is skipped', "carrier = 'AA'"],
    ['a regular column with no index', 'delay = 5'],
    ['a range on a classic index', "dest > 'A'"],
    ['IN on an indexed column', "dest IN ('ATL', 'SFO')"],
  ])('keeps %s out of the CQL', async (_, where) => {
    const { cql, verdicts } = await strictly(where);
    expect([cql, ...new Set(verdicts)]).toEqual(['RING', 'residual']);
  });

  it.each([
    [`${KEY} AND hour = 5 AND carrier > 'AA' AND number = 1`, 'origin = ? AND day = ? AND hour = ? AND carrier > ?'],
    [`${KEY} AND hour IN (5, 6, 7) AND carrier = 'AA'`, 'origin = ? AND day = ? AND hour IN (?, ?, ?) AND carrier = ?'],
    [`${KEY} AND hour = 5 AND number = 1`, 'origin = ? AND day = ? AND hour = ?'],
    ['hour >= 5 AND hour < 9', 'RING AND hour >= ? AND hour < ? ALLOW FILTERING'],
    ["dest = 'ATL'", 'RING AND dest = ?'],
    ['seats > 100', 'RING AND seats > ?'],
    ["dest = 'ATL' AND delay > 5 AND tail IN ('a', 'b')", 'RING AND dest = ? AND delay > ? ALLOW FILTERING'],
    ["dest = 'ATL' AND origin IN ('JFK', 'LGA') AND day = 1", 'origin = ? AND day = ? AND dest = ?'],
  ])('pushes %s as %s', async (where, cql) => {
    expect((await strictly(where)).cql).toBe(cql);
  });
});

describe('with allowFiltering', () => {
  it('pushes =, ranges and IN on any column', async () => {
    expect(
      await pushed('flights', "origin = 'JFK' AND number = 1 AND delay >= 5 AND tail IN ('a', 'b')"),
    ).toMatchObject({
      cql: 'RING AND origin = ? AND number = ? AND delay >= ? AND tail IN (?, ?) ALLOW FILTERING',
      values: ['JFK', '1', '5', 'a', 'b'],
      verdicts: ['exact', 'exact', 'exact', 'exact'],
    });
  });

  it.each([
    'delay IS NULL',
    'hour IS NOT NULL',
    'hour <> 5',
    'delay > 5 OR hour = 1',
    "tail NOT IN ('a', 'b')",
    'delay > hour',
    'abs(delay) = 1',
  ])('leaves %s residual', async (where) => {
    expect(await pushed('flights', where)).toMatchObject({ cql: 'RING', verdicts: ['residual'] });
  });

  it('pushes nothing with pushdown off', async () => {
    expect(await pushed('flights', "origin = 'JFK' AND day = 1", { pushdown: false })).toMatchObject({
      cql: 'RING',
      verdicts: ['residual', 'residual'],
    });
  });

  it.each([
    ['delay > 1 AND delay >= 5 AND delay < 9.5', 'delay >= ? AND delay <= ?', ['5', '9']],
    ['delay IN (1, 5, 9) AND delay > 2.5', 'delay IN (?, ?)', ['5', '9']],
    ["delay > '2.5'", 'delay > ?', ['2']],
  ])('merges %s into one restriction', async (where, cql, values) => {
    expect(await pushed('flights', where)).toMatchObject({ cql: `RING AND ${cql} ALLOW FILTERING`, values });
  });

  it.each(['delay = 2.5', 'delay = 1 AND delay = 2', 'delay = NULL'])('reads nothing for %s', async (where) => {
    expect((await pushed('flights', where)).splits).toBe(0);
  });
});

describe('where Cassandra and SQL disagree', () => {
  it.each([
    ['d = 0', ['-0.0', '0']],
    ['d >= 0', ['-0.0']],
    ['d > 0', ['0']],
    ['d < 0', ['-0.0']],
    ['small < 300', ['127']],
    ["ts > '2024-01-01 00:00:00.0005'", ['2024-01-01T00:00:00.000Z']],
    ["ts >= '2024-01-01 02:00:00+02'", ['2024-01-01T00:00:00.000Z']],
    ['ts > now() - INTERVAL 1 DAY', ['2026-01-01T03:04:05.678Z']],
    ["m = '0.005'", ['0.005']],
    ['f = 11.33', ['11.33']],
    ["tu > '80000000-0000-11e5-8000-000000000002'", ['80000000-0000-11e5-8000-000000000002']],
  ])('binds %s as %j', async (where, values) => {
    expect((await pushed('kinds', where)).values).toEqual(values);
  });

  it.each(['small < 5', "name = 'ash'"])('checks %s again', async (where) => {
    expect((await pushed('kinds', where)).verdicts).toEqual(['inexact']);
  });

  it.each([
    "u > '80000000-0000-4000-8000-000000000000'",
    "note = 'a'",
    "name > 'a'",
    "ip = 'nonsense'",
    'CAST(m AS DECIMAL(18, 2)) = 1.25',
    "d < 'nan'",
  ])('does not push %s', async (where) => {
    expect((await pushed('kinds', where)).cql).toBe('RING');
  });

  it('never looks up a decimal key, since 1.0 and 1.00 are two partitions', async () => {
    expect((await pushed('prices', 'price = 1')).cql).toBe('RING AND price >= ? AND price <= ? ALLOW FILTERING');
  });

  it('does not look up an empty key', async () => {
    expect((await pushed('kinds', "k IN ('', 'a')")).keys).toEqual(['a']);
  });
});

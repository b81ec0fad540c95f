import { beforeAll, expect, it } from 'vitest';
import { useKeyspace } from '../support/cassandra.ts';

const context = useKeyspace(
  'raw',
  `CREATE TABLE t (a int, b text, c int, d int, v int, tag text, tags set<text>, owner text STATIC, PRIMARY KEY ((a, b), c, d));
   CREATE INDEX ON t (tag);`,
);
const ROWS = Array.from({ length: 240 }, (_, n) => ({
  a: n % 10,
  b: `b${Math.floor(n / 10) % 2}`,
  c: Math.floor(n / 20) % 4,
  d: Math.floor(n / 80),
  v: n,
  tag: `t${n % 3}`,
  tags: [`x${n % 7}`],
  owner: 'o',
}));
let table, tokens;

beforeAll(async () => {
  await context.rs.fromRows(ROWS).saveTo('t');
  await context.admin.execute(
    "UPDATE t USING TIMESTAMP 4102444800000000 SET v = 0 WHERE a = 0 AND b = 'b0' AND c = 0 AND d = 0",
  );
  const { rows } = await context.admin.execute('SELECT DISTINCT a, b, token(a, b) AS t FROM t');
  tokens = new Map(rows.map(({ a, b, t }) => [a + b, BigInt(t.toString())]));
  table = context.rs.table('t');
});

const tokenOf = ({ a, b }) => tokens.get(a + b);

it.each([
  ['the same column', (t) => t.where('v > ?', 100).filter('v > 150 AND v < 200'), ({ v }) => v > 150 && v < 200],
  [
    'an equality on the same column',
    (t) => t.where('c = 1').filter('c >= 1 AND d = 2'),
    ({ c, d }) => c === 1 && d === 2,
  ],
  [
    'the whole partition key',
    (t) => t.where('a = ? AND b = ?', 3, 'b1').filter('c < 2'),
    ({ a, b, c }) => a === 3 && b === 'b1' && c < 2,
  ],
  [
    'the key, twice',
    (t) => t.where('a IN ?', [3, 4]).where("b = 'b1'").filter("a = 3 AND b = 'b1'"),
    ({ a, b }) => a === 3 && b === 'b1',
  ],
  ['half of the key', (t) => t.where('a = 3').filter("b IN ('b0', 'b1')"), ({ a }) => a === 3],
  ['a range on the key', (t) => t.where('a > 7').filter("b = 'b0'"), ({ a, b }) => a > 7 && b === 'b0'],
  [
    'IN on the key, beside an index',
    (t) => t.where("a IN (1, 2) AND b = 'b0'").filter("tag = 't1'"),
    ({ a, b, tag }) => [1, 2].includes(a) && b === 'b0' && tag === 't1',
  ],
  [
    'an index, beside IN on the key',
    (t) => t.where("tag = 't1'").filter("a IN (1, 5) AND b = 'b0'"),
    ({ a, b, tag }) => [1, 5].includes(a) && b === 'b0' && tag === 't1',
  ],
  ['a tuple', (t) => t.where('(c, d) > (?, ?)', 2, 1).filter('d <= 1 AND c > 0'), ({ c, d }) => c > 2 && d <= 1],
  ['a later clustering column', (t) => t.where('d = 1').filter('c > 1'), ({ c, d }) => c > 1 && d === 1],
  ['a collection', (t) => t.where('tags CONTAINS ?', 'x3'), ({ tags }) => tags[0] === 'x3'],
  [
    'the token',
    (t) => t.where('token(a, b) > ?', 0n).where('TOKEN("a", b) <= 5000000000000000000'),
    (row) => tokenOf(row) > 0n && tokenOf(row) <= 5n * 10n ** 18n,
  ],
  [
    'the token of a key',
    (t) => t.where("token(a, b) >= token(?, 'b1')", 4).filter('a > 2'),
    (row) => row.a > 2 && tokenOf(row) >= tokens.get('4b1'),
  ],
  [
    'one token, beside a planned key',
    (t) => t.where("token(a, b) = token(4, 'b1')").filter("a IN (4, 5) AND b = 'b1'"),
    ({ a, b }) => a === 4 && b === 'b1',
  ],
  [
    'the token, beside the key',
    (t) => t.where("a IN (1, 2, 3) AND b = 'b0' AND token(a, b) > 0"),
    (row) => row.a > 0 && row.a < 4 && row.b === 'b0' && tokenOf(row) > 0n,
  ],
  ['an empty range of tokens', (t) => t.where('token(a, b) > 5 AND token(a, b) < 5'), () => false],
  ['a write time', (t) => t.where('writetime(v) >= ? AND c = 0', 4102444800000000n), ({ v }) => v === 0],
])('combines raw CQL on %s with the plan', async (_, restrict, keep) => {
  const wanted = ROWS.filter(keep).map(({ v }) => ({ v }));
  for (const options of [{}, { splits: 7, allowFiltering: false }, { pushdown: false }]) {
    const frame = restrict(table.withOptions(options));
    expect(await frame.select('v').orderBy('v').collect()).toEqual(wanted);
    expect(await frame.count()).toBe(wanted.length);
  }
});

it('restricts clustering columns where only a static one is selected', async () => {
  expect(await table.select('owner').where('c = 1').collect()).toHaveLength(60);
});

it('takes the same CQL as the table option filter', async () => {
  expect(await context.rs.table('t', { filter: 'v < 10' }).count()).toBe(10);
});

it('looks up a whole key with no ring scan, and narrows the splits by token', async () => {
  expect(await table.where("a = 1 AND b = 'b0'").explain()).not.toContain('token(');
  expect(await table.where('token(a, b) > 9000000000000000000').explain()).toContain(
    '(9000000000000000000, 9223372036854775807]',
  );
});

it.each([
  [(t) => t.where('v != 1'), /Cassandra refused.*"Unsupported.*filter\(\)/],
  [(t) => t.where('v = 1 OR v = 2'), /Cassandra refused.*filter\(\)/],
  [(t) => t.where('nope = 1'), /Cassandra refused.*nope.*filter\(\)/],
  [(t) => t.where('v = ?', 1.5), /Value 1 of the CQL filter: 1.5 is not a valid int/],
  [(t) => t.where('v = 1 LIMIT 1'), /can only restrict.*LIMIT/],
  [(t) => t.where('v > ?').where('c = ?', 1, 2), /1 marker\(s\), and 0 value/],
  [(t) => t.where('token(b, a) > 0'), /must have the form token\("a", "b"\)/],
  [(t) => t.limit(5).where('v = 1'), /cannot follow limit/],
])('says what is wrong with a raw filter: case %#', async (restrict, message) => {
  await expect(restrict(table).collect()).rejects.toThrow(message);
});

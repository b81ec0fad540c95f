// Each case shows a fault of plain DuckDB that ringscan works around. When one fails, DuckDB is fixed, and the
// workaround that it names can go.
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll, expect, it } from 'vitest';
import { scratchFolder } from '../../core/scratch-folder.ts';

const folder = scratchFolder();
const plain = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
afterAll(folder.remove);

const valueOf = async (sql) => (await plain.runAndReadAll(sql)).getRowsJson()[0][0];
const reprinted = (sql) => `SELECT json_deserialize_sql(json_serialize_sql('${sql}'))`;
const withNulls = (every) => `(SELECT if(range % ${every} = 0, NULL, range) AS t, range % 3 AS k FROM range(200))`;

async function parquet(name, sql, options = 'ROW_GROUP_SIZE 2048') {
  await plain.run(`COPY (${sql}) TO '${join(folder.path, name)}' (FORMAT parquet, ${options})`);
  return `read_parquet('${join(folder.path, name)}')`;
}

await plain.run('CREATE TABLE t AS SELECT [range::INT] AS l, NULL::TIMESTAMP AS ts FROM range(5)');
const ZEROS = "SELECT if(range % 2 = 0, '0.0', '-0.0')::DOUBLE AS x FROM range(1000)";

it('still needs double_text', async () => expect(Number(await valueOf('SELECT pow(2, 81)::VARCHAR'))).toBe(2 ** 82));

it('still needs the pass "keep bounds apart"', () =>
  expect(valueOf('FROM t WHERE l > [1] AND l < [3]')).rejects.toThrow('Invalid type for BETWEEN'));

// The bound has bytes that were never set, so which order goes wrong varies from run to run.
it('still needs the pass "hide narrowing"', async () => {
  const steps = (from, step) => `SELECT (${from} + range // 2048 * ${step})::INT AS n FROM range(20480)`;
  const [falling, rising] = [await parquet('falling', steps(-10, -10)), await parquet('rising', steps(-100, 10))];
  const found = new Set();
  for (let round = 0; round < 20; round++) {
    found.add(`least ${await valueOf(`FROM ${falling} ORDER BY n::SMALLINT LIMIT 1`)}`);
    found.add(`greatest ${await valueOf(`FROM ${rising} ORDER BY n::SMALLINT DESC LIMIT 1`)}`);
  }
  expect([...found]).not.toEqual(['least -100', 'greatest -10']);
});

it.each([
  ['the pass "keep widening"', 'SELECT count(*) FROM t WHERE l = [1.4]', '1'],
  ['the pass "hide truncations"', "SELECT date_trunc('day', ts) <> '2024-01-02 12:00' FROM t", true],
  [
    'the pass "keep nulls out of ASOF"',
    `SELECT count(*) FROM ${withNulls(2)} a ASOF JOIN ${withNulls(5)} b ON a.k = b.k AND a.t >= b.t WHERE a.t IS NULL OR b.t IS NULL`,
    '100',
  ],
  [
    'top_n_window_elimination off',
    `SELECT name, n, k FROM (VALUES (1, NULL, 'none'), (1, 1, 'least'), (1, 3, 'most'), (1, 2, 'last')) t(k, n, name)
     QUALIFY row_number() OVER (PARTITION BY k ORDER BY n) = 1`,
    'last',
  ],
  [
    'deliminator off',
    `WITH n AS (SELECT range AS id, range % 3 AS k, range * 7 % 10 AS i FROM range(10))
     SELECT count(*) FROM n WHERE EXISTS (FROM n o WHERE o.k = n.k AND o.id <> n.id AND o.i > n.i)`,
    '0',
  ],
  ['round_in_range', 'SELECT round(127::TINYINT, -1)', -126],
  ['printWithJoins', reprinted('FROM a CROSS JOIN b RIGHT JOIN c USING (k)'), expect.stringContaining('a , b RIGHT')],
  ['withMaterialization', reprinted('WITH a AS MATERIALIZED (SELECT 1) FROM a'), expect.stringContaining('a AS (')],
  ['keepLeadingBom', "SELECT chr(65279) || 'a'", 'a'],
  ['Parquet with no dictionary', `SELECT count(*) FROM ${await parquet('zeros', ZEROS)} WHERE signbit(x)`, '0'],
])('still needs %s', async (_, sql, wrong) => expect(await valueOf(sql)).toEqual(wrong));

import { readFile } from 'node:fs/promises';
import { DuckDBInstance } from '@duckdb/node-api';
import { beforeAll, describe, expect, it } from 'vitest';
import { useKeyspace } from '../support/cassandra.ts';
import { useCrampedJobs } from '../support/cramped.ts';

const context = useKeyspace('exports', 'CREATE TABLE lines (k int PRIMARY KEY, id uuid, price decimal, odd decimal)');
const job = useCrampedJobs();
const ROWS = 400;
const LITTLE_ROOM = { memoryBytes: 8000 };

beforeAll(() =>
  context.rs
    .fromRows(
      Array.from({ length: ROWS }, (_, k) => ({
        k,
        id: `00000000-0000-4000-8000-${String(k).padStart(12, '0')}`,
        price: k === 7 ? '1234567890.25' : `${k}.25`,
        odd: k === 7 ? '0.001' : k,
      })),
    )
    .saveTo('lines'),
);

const run = (sql, format, room) => job({ sql, format, options: { keyspace: 'exports', splits: 4 } }, room);
const writers = ({ files }) => files.map(({ key }) => (key.includes('/partials/') ? 'task' : 'reducer'));
const textsOf = ({ files }) => Promise.all(files.map(({ path }) => readFile(path, 'utf8')));

describe.each([
  ['an export', 'FROM lines'],
  ['a shuffled GROUP BY', 'SELECT id, max(price) AS top FROM lines GROUP BY id'],
])('%s that is too large for one reducer', (_, sql) => {
  it.each(['csv', 'jsonl'])('has its %s files written with its parts', async (format) => {
    const [small, large] = [await run(sql, format), await run(sql, format, LITTLE_ROOM)];
    expect(writers(small)).toEqual(['reducer']);
    expect(new Set(writers(large))).toEqual(new Set(['task']));

    const headerLines = format === 'csv' ? 1 : 0;
    const [whole] = (await textsOf(small)).map((text) => text.trimEnd().split('\n'));
    const pieces = (await textsOf(large)).map((text) => text.split('\n').slice(0, -1));
    expect(pieces.length).toBeGreaterThan(1);
    for (const lines of pieces) expect(lines.slice(0, headerLines)).toEqual(whole.slice(0, headerLines));
    expect(pieces.map((lines) => lines.length - headerLines)).toEqual(large.files.map(({ rows }) => rows));
    expect(pieces.flatMap((lines) => lines.slice(headerLines)).sort()).toEqual(whole.slice(headerLines).sort());
  });
});

it.each([
  ['decimals of different sizes', 'price', 4],
  ['a type that must be presented', 'id', 4],
  ['decimals of different scales', 'odd', 0],
])('gives Parquet files one schema despite %s', async (_, column, byTasks) => {
  const result = await run(`SELECT k, ${column} AS v FROM lines`, 'parquet', LITTLE_ROOM);
  expect(writers(result).filter((writer) => writer === 'task')).toHaveLength(byTasks);

  const duckdb = await (await DuckDBInstance.create()).connect();
  const read = async (sql) => (await duckdb.runAndReadAll(sql)).getRows();
  const rows = [];
  for (const { path } of result.files) rows.push(...(await read(`SELECT typeof(v), k, v::VARCHAR FROM '${path}'`)));
  expect(new Set(rows.map(([type]) => type)).size).toBe(1);
  const same = (text) => (column === 'id' ? text.replaceAll('"', '') : Number(text));
  expect(rows.map(([, k, v]) => [k, same(v)])).toEqual(result.rows.map(([k, v]) => [Number(k), same(v)]));
});

it('leaves a sorted export to the reducer, as one file', async () => {
  expect(writers(await run('FROM lines ORDER BY k', 'csv', LITTLE_ROOM))).toEqual(['reducer']);
});

it('writes a null vector as one null, as other readers of Parquet need', async () => {
  const sql = 'SELECT CAST(CASE WHEN k <> 1 THEN [k, k] END AS FLOAT[2]) AS v FROM lines WHERE k < 3';
  const [{ path }, ...others] = (await run(sql, 'parquet')).files;
  const duckdb = await (await DuckDBInstance.create()).connect();
  const values = await duckdb.runAndReadAll(`SELECT sum(num_values) FROM parquet_metadata('${path}')`);
  expect([values.getRows(), others]).toEqual([[[2n + 1n + 2n]], []]);
});

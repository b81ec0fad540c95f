import { DuckDBInstance } from '@duckdb/node-api';
import { beforeAll, expect, it } from 'vitest';
import { JSON_TEXT, readerOf } from '../../core/engine/read-values.ts';
import { useKeyspace } from '../support/cassandra.ts';
import { useCrampedJobs } from '../support/cramped.ts';
import { dice, ROUNDS, SEED } from '../support/random/dice.ts';
import { randomOptions, randomQuery } from '../support/random/queries.ts';
import { randomTable } from '../support/random/tables.ts';

const keyspace = 'differential';
const context = useKeyspace(keyspace);
const run = useCrampedJobs();
let duckdb;

beforeAll(async () => {
  duckdb = await (await DuckDBInstance.create()).connect();
  await duckdb.run("SET TimeZone = 'UTC'");
});

/** Sorts rows, with floats cut to the digits that do not depend on the order of adding, and one zero. */
function comparable(rows, types) {
  const cell = (json, at) =>
    /^(DOUBLE|FLOAT)$/.test(types[at]) && !isNaN(json) ? Number(Number(json).toFixed(6)).toPrecision(8) : json;
  return rows.map((row) => row.map(cell).join(' | ').replaceAll('-0.0000000', '0.0000000')).sort();
}

async function expected(sql) {
  const result = await duckdb.runAndReadAll(sql);
  const readers = result.columnTypes().map((type) => readerOf(type, JSON_TEXT));
  const types = result.columnTypes().map(String);
  return {
    types,
    rows: comparable(
      result.getRows().map((row) => row.map((value, at) => readers[at](value))),
      types,
    ),
  };
}

async function actual(sql, { room, ...options }, types) {
  const { rows, usage } = await run({ sql, options: { ...options, keyspace } }, room);
  // A retry here would mean that the server refused the planned CQL, and that the scan fell back on another.
  return usage.retries > 0 ? 'retried' : comparable(rows, types);
}

/** A new index answers with an error until it is built. */
async function untilIndexed(table) {
  const indexes = await context.admin.execute(
    'SELECT index_name FROM system_schema.indexes WHERE keyspace_name = ? AND table_name = ?',
    [keyspace, table],
  );
  const built = async () =>
    (
      await context.admin.execute('SELECT index_name FROM system."IndexInfo" WHERE table_name = ?', [keyspace])
    ).rows.map((row) => row.index_name);
  await expect
    .poll(built, { timeout: 60_000 })
    .toEqual(expect.arrayContaining(indexes.rows.map((row) => row.index_name)));
}

it.each(Array.from({ length: 3 * ROUNDS }, (_, index) => SEED + index))(
  'gives what DuckDB gives over the whole table, for the random table and queries of seed %i',
  async (seed) => {
    const roll = dice(seed);
    const table = randomTable(`t${seed}`, roll);
    for (const statement of table.schema) await context.admin.execute(statement);
    await Promise.all(table.inserts.map((statement) => context.admin.execute(statement)));
    await duckdb.run(table.reference.join(';'));
    await untilIndexed(table.name);

    let compared = 0;
    for (let round = 0; round < 40; round++) {
      const [sql, options] = [randomQuery(table, roll), randomOptions(roll)];
      // Some random queries mix types that DuckDB itself refuses, or overflow.
      const wanted = await expected(sql).catch(() => undefined);
      if (!wanted) continue;
      const got = await actual(sql, options, wanted.types).catch((error) => error.message);
      expect.soft(got, `${table.schema.join(';\n')}\n${sql}\n${JSON.stringify(options)}\n`).toEqual(wanted.rows);
      compared++;
    }
    expect(compared).toBeGreaterThan(20);
  },
);

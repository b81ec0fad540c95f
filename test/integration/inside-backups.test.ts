import { glob, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { MURMUR3 } from '../../core/cql/partitioner.ts';
import { PARTITION_FACTS } from '../../core/sources/inner-tables.ts';
import { runTool } from '../../localstack/cassandra/nodetool.ts';
import { runCql } from '../support/admin.ts';
import { SYSTEM_KEYSPACES, takeSnapshot, withFiles } from '../support/backups.ts';
import { node, useKeyspace } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { ROUNDS, SEED } from '../support/random/dice.ts';
import { historyText, randomHistory } from '../support/random/histories/history.ts';
import { play } from '../support/random/histories/play.ts';
import { namesOf } from '../support/random/histories/schema.ts';
import { startServe } from '../support/serve.ts';
import { connectTo } from './faults/fixtures/proxied.ts';

vi.setConfig({ testTimeout: 180_000 * ROUNDS, hookTimeout: 180_000 * ROUNDS });

const keyspace = 'inside';
const context = useKeyspace(
  keyspace,
  `CREATE TABLE orders (shop text, id int, v int, tags set<int>, owner text STATIC, PRIMARY KEY (shop, id));
   CREATE TABLE hidden (rows text MASKED WITH DEFAULT PRIMARY KEY, v int);
   INSERT INTO hidden (rows, v) VALUES ('secret', 1);
   ${[1, 2, 3, 4, 5, 6].map((id) => `INSERT INTO orders (shop, id, v) VALUES ('<b>', ${id}, 1) USING TIMESTAMP 1000;`).join('\n')}
   INSERT INTO orders (shop, id, v) VALUES ('gone', 1, 1) USING TIMESTAMP 1000;
   INSERT INTO orders (shop, id, v, tags) VALUES ('brief', 1, 1, {1, 2}) USING TTL 200000;
   INSERT INTO orders (shop, owner) VALUES ('bare', 'o') USING TIMESTAMP 1000;`,
);
const histories = Array.from({ length: 8 * ROUNDS }, (_, at) =>
  randomHistory(SEED + 4000 + at, 3, { format: 'nb', isVersion5: true }),
);
const told = (history) => `Seed ${history.seed}:\n${historyText(history).slice(0, 3000)}`;
const snapshot = (name) => takeSnapshot(node, `${name}-${Date.now()}`, [keyspace, ...SYSTEM_KEYSPACES]);
const numbers = (row) =>
  Object.fromEntries(
    Object.entries(row).map(([name, value]) => [name, typeof value === 'bigint' ? Number(value) : value]),
  );
let files, backup;
const ask = async (sql, options) =>
  (
    await (
      await connectTo(node, { keyspace, backup })
    )
      .sql(sql)
      .withOptions(options ?? {})
      .collect()
  ).map(numbers);

beforeAll(async () => {
  files = await withFiles(node);
  await play(files, context.admin, keyspace, histories);
  await runCql(
    context.admin,
    `DELETE FROM orders USING TIMESTAMP 2000 WHERE shop = 'gone';
     DELETE FROM orders USING TIMESTAMP 2000 WHERE shop = '<b>' AND id = 1;
     DELETE FROM orders USING TIMESTAMP 3000 WHERE shop = '<b>' AND id > 4;
     DELETE v FROM orders USING TIMESTAMP 2000 WHERE shop = '<b>' AND id = 2;`,
  );
  backup = await snapshot('inside');
});

describe('"table$partitions"', () => {
  it('has a row for each partition, also a deleted one', async () => {
    const rows = await ask('FROM "orders$partitions" ORDER BY shop');
    expect(rows).toMatchObject([
      {
        shop: '<b>',
        rows: 3,
        cells: 3,
        tombstones: 3,
        row_tombstones: 1,
        range_tombstones: 1,
        cell_tombstones: 1,
        sstables: 2,
        last_write: new Date(3),
      },
      { shop: 'bare', rows: 1, cells: 1, tombstones: 0, sstables: 1, dead_bytes: 0 },
      { shop: 'brief', rows: 1, cells: 3, tombstones: 0, collection_deletions: 1, dead_bytes: 0 },
      { shop: 'gone', rows: 0, cells: 0, tombstones: 1, partition_tombstones: 1, dead_bytes: rows[3].bytes },
    ]);
    expect(await ask(`SELECT bytes FROM "orders$partitions" WHERE shop = 'gone'`)).toEqual([{ bytes: rows[3].bytes }]);
    expect(await ask('SELECT sum(uncompressed_bytes) AS n, count(*) AS files FROM "orders$files"')).toEqual([
      { n: rows.reduce((sum, { bytes }) => sum + bytes, 0), files: 2 },
    ]);
  });

  it('keeps a masked key to itself, and is not in a cluster', async () => {
    for (const name of ['rows', 'token'])
      await expect(ask(`SELECT "${name}" FROM "hidden$partitions"`)).rejects.toThrow('masked');
    expect(await ask('SELECT rows_1 FROM "hidden$partitions"')).toEqual([{ rows_1: 1 }]);
    await expect(context.rs.table('"orders$partitions"').count()).rejects.toThrow('--backup');
  });

  it("counts each partition's rows as CQL does, over random histories", async () => {
    for (const history of histories) {
      const { name, partition } = history.table;
      const key = `token(${namesOf(partition)})`;
      const live = await context.rs
        .sql(`SELECT ${key} AS token, count(*) AS n FROM ${name} GROUP BY 1 ORDER BY 1`)
        .collect();
      const counted = await ask(`SELECT token, rows AS n FROM "${name}$partitions" WHERE rows > 0 ORDER BY 1`, {
        splits: 3,
      });
      expect(counted, told(history)).toEqual(live.map(numbers));
      const [sizes] = await ask(
        `SELECT (SELECT sum(bytes) FROM "${name}$partitions") AS quick, (SELECT sum(uncompressed_bytes) FROM "${name}$files") AS files`,
      );
      const [whole] = await ask(
        `SELECT sum(bytes) AS bytes, bool_and(dead_bytes BETWEEN 0 AND bytes) AS fits FROM "${name}$partitions"`,
      );
      expect([sizes.quick, whole.bytes, whole.fits ?? true], told(history)).toEqual([sizes.files, sizes.files, true]);
    }
  });

  it('is read through serve', async () => {
    const served = await startServe({ backup, keyspace });
    onTestFinished(() => served.close());
    const client = await served.open();
    const { rows } = await client.query(
      `SELECT shop, p.tombstones, token = token, (SELECT count(*) FROM "orders$files") FROM "orders$partitions" p ORDER BY bytes DESC LIMIT 1`,
    );
    expect(Object.values(rows[0])).toEqual(['<b>', '3', true, '2']);
    const { rows: times } = await client.query(
      "SELECT expires_at(v) > now() + interval '2 days' AS later FROM orders WHERE shop = 'brief'",
    );
    expect(times).toEqual([{ later: true }]);
  });
});

it('reports on tables as text and as a page', async () => {
  const args = [
    'backups',
    'report',
    'inside.orders',
    'inside.hidden',
    '--backup',
    backup.location,
    '--backup-name',
    backup.name,
  ];
  const { stdout } = await runCli(args);
  expect(stdout).toMatch(/inside\.orders +│ 0 +│ 1 +│ 1 +│/);
  expect(stdout).toMatch(/most tombstones in inside\.orders\n(.*\n){3}│ <b> /);
  expect(stdout).not.toContain('secret');
  expect(await runCli([...args, '--output', 'report.html'])).toMatchObject({ status: 0 });
  const page = await readFile(join(home, 'report.html'), 'utf8');
  expect([page.includes('<svg'), page.includes('<b>')]).toEqual([true, false]);
});

it.each([
  [['backups', 'report', 'inside."orders$files"'], /about a table itself. Give orders/],
  [['query', 'DESCRIBE inside."orders$partitions"'], /DESCRIBE FROM/],
])('says what to write in place of %j', async (args, advice) => {
  const ended = await runCli([...args, '--backup', backup.location, '--backup-name', backup.name]);
  expect(ended).toMatchObject({ status: 2, stderr: expect.stringMatching(advice) });
});

it('gives a time of expiry from either source', async () => {
  const sql = `SELECT expires_at(v) AS v, expires_at(tags) AS tags, expires_at(owner) AS owner,
    hour(expires_at(v) AT TIME ZONE 'Asia/Tokyo') - hour(expires_at(v)) AS shift FROM orders WHERE shop = 'brief'`;
  const [[live], [stored]] = [await context.rs.sql(sql).collect(), await ask(sql)];
  expect(stored).toEqual({ v: stored.v, tags: [stored.v, stored.v], owner: null, shift: expect.toBeOneOf([9, -15]) });
  expect(Math.abs(live.v - stored.v)).toBeLessThanOrEqual(2000);
  expect(stored.v - Date.now()).toBeGreaterThan(199_000_000);
});

it("reads a blob as CQL's functions do, and unpacks a gzipped one", async () => {
  const values = {
    ...{
      tinyint: '-3',
      smallint: '-300',
      int: '-70000',
      bigint: '-9007199254740993',
      float: '1.5',
      double: '-0.1',
      boolean: 'true',
    },
    ...{ uuid: 'f81d4fae-7dec-41d0-a765-00a0c91e6bf6', timeuuid: '50554d6e-29bb-11e5-b345-feff819cdc9f' },
    ...{ timestamp: "'1969-12-31 23:59:59.999+0000'", date: "'1969-12-30'", time: "'23:59:59.000000001'", text: "'é'" },
  };
  const types = Object.keys(values);
  await runCql(
    context.admin,
    `CREATE TABLE blobs (k int PRIMARY KEY, packed blob, ${types.map((type) => `v_${type} ${type}, b_${type} blob`)});
     INSERT INTO blobs (k, packed, ${types.map((type) => `v_${type}, b_${type}`)})
       VALUES (1, 0x${gzipSync('{"a":1}').toString('hex')}, ${types.map((type) => `${values[type]}, ${type}AsBlob(${values[type]})`)});
     INSERT INTO blobs (k, b_int) VALUES (2, 0x);`,
  );
  const select = (list, rest = 'ORDER BY k') => context.rs.sql(`SELECT ${list} FROM blobs ${rest}`).collect();
  expect(await select(types.map((type) => `blobAs${type}(b_${type}) AS v_${type}`))).toEqual(
    await select(types.map((type) => `v_${type}`)),
  );
  expect(await select('k', `WHERE blobAsText(gunzip(packed))->>'a' = '1'`)).toEqual([{ k: 1 }]);
  await expect(select('blobAsInt(b_bigint)')).rejects.toThrow('a blob of 8 bytes');
  await expect(select('gunzip(b_bigint)')).rejects.toThrow('not whole gzip');
});

it("agrees with Cassandra's sstablepartitions after a major compaction", async () => {
  await files.nodetool('compact', keyspace);
  backup = await snapshot('compacted');
  const paths = await Array.fromAsync(glob(join(files.dataFolder, keyspace, '*/*-Data.db')));
  const text = await runTool(files.jvm, 'SSTablePartitions', ['--csv', '--min-size', '1', ...paths]);
  // It does not quote a key's text as CSV should, so each line is read from the key's bytes on.
  const lines = [...text.matchAll(/,([\da-f]+),(true|false),\d+,((?:\d+,){10})[^,\n]*,inside,(\w+),/g)];
  let compared = 0;
  for (const table of new Set(lines.map((line) => line[4]))) {
    if (table === 'hidden') continue;
    const ours = new Map(
      (
        await ask(
          `SELECT ${PARTITION_FACTS.filter((fact) => fact !== 'last_write')}, token::VARCHAR AS id FROM "${table}$partitions"`,
        )
      ).map((row) => [row.id, row]),
    );
    const hasStatics = (await context.admin.metadata.getTable(keyspace, table)).columns.some(
      ({ isStatic }) => isStatic,
    );
    for (const [, key, live, figures] of lines.filter((line) => line[4] === table)) {
      const [bytes, , cells, , rows, markers, collections, deletedCells] = figures.split(',').map(Number);
      const found = ours.get(String(MURMUR3.tokenOf(Buffer.from(key, 'hex'))));
      const { range_tombstones: ranges } = found;
      expect(found, table).toMatchObject({
        bytes,
        partition_tombstones: Number(live === 'false'),
        row_tombstones: rows,
      });
      // It counts both ends of a range, and passes over static cells.
      expect([ranges <= markers, markers <= 2 * ranges], table).toEqual([true, true]);
      if (!hasStatics)
        expect(found, table).toMatchObject({ cells, cell_tombstones: deletedCells, collection_deletions: collections });
      compared++;
    }
  }
  expect(compared).toBeGreaterThan(20);
});

// The data folder of a running node, and its SSTables copied bare.
import { cp, glob, mkdir, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { connect } from '../../index.ts';
import { runCql } from '../support/admin.ts';
import { withFiles } from '../support/backups.ts';
import { node, useKeyspace } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';

const keyspace = 'live_folder';
const context = useKeyspace(
  keyspace,
  `CREATE TYPE phone (number text);
   CREATE TABLE orders (id int, at int, "Note" text, again int, shared int static, phones list<frozen<phone>>,
     PRIMARY KEY (id, at)) WITH CLUSTERING ORDER BY (at DESC);
   CREATE INDEX ON orders ("Note");
   CREATE TABLE cards (id int PRIMARY KEY, number text MASKED WITH DEFAULT);
   CREATE TABLE unused (id int PRIMARY KEY);
   INSERT INTO orders (id, at, "Note", again, shared, phones) VALUES (1, 1, 'a', 5, 9, [{number: '1'}]);
   INSERT INTO orders (id, at, "Note") VALUES (1, 2, 'b');
   INSERT INTO cards (id, number) VALUES (1, 'secret');`,
);
const ORDERS = 'SELECT * FROM orders ORDER BY id, "at"';
let files;

const cql = (script: string) => runCql(context.admin, script);
const flush = () => files.nodetool('flush', keyspace);

beforeAll(async () => {
  files = await withFiles(node);
  await flush();
  await cql('ALTER TABLE orders DROP again;\nALTER TABLE orders ADD again int;');
  await files.nodetool('flush', 'system_schema');
});

async function live(more = {}) {
  const rs = await connect({ backup: { location: files.dataFolder, name: 'live', ...more }, keyspace });
  onTestFinished(() => rs.close());
  return rs;
}

it('gives what the cluster does, by its own schema and ring, and keeps up with it through a cache', async () => {
  const rs = await live({ cache: {} });
  const before = await context.rs.sql(ORDERS).collect();
  expect(before).toHaveLength(2);
  expect(await rs.sql(ORDERS).collect()).toEqual(before);
  expect(await rs.table('unused').count()).toBe(0);
  await expect(rs.table('cards').collect()).rejects.toThrow(/masked/);
  expect((await rs.backup()).notes).toEqual([expect.stringContaining('not yet flushed')]);

  await cql(
    'DELETE FROM orders WHERE id = 1 AND at = 2;\nINSERT INTO orders (id, at) VALUES (2, 1);\nINSERT INTO orders (id, at) VALUES (3, 1) USING TTL 1;',
  );
  await flush();
  await expect.poll(() => context.rs.table('orders').count(), { timeout: 5000 }).toBe(2);
  expect(await rs.sql(ORDERS).collect()).toEqual(await context.rs.sql(ORDERS).collect());
});

it('reads bare SSTables by what DESCRIBE prints, named in the config file', async () => {
  const folder = join(home, 'bare');
  await mkdir(folder);
  const { rows } = await context.admin.execute(`DESCRIBE KEYSPACE ${keyspace} WITH INTERNALS`);
  const printed = rows.map((row) => row.create_statement).join('\n\n');
  await writeFile(join(home, 'saved.cql'), `\ufeff${printed.replaceAll('\n', '\r\n')}`, 'utf16le');
  const [{ id }] = (
    await context.admin.execute(
      `SELECT id FROM system_schema.tables WHERE keyspace_name = '${keyspace}' AND table_name = 'orders'`,
    )
  ).rows;
  for await (const path of glob(join(files.dataFolder, keyspace, `orders-${String(id).replaceAll('-', '')}/*.db`)))
    if (!path.endsWith('Summary.db')) await cp(path, join(folder, basename(path)));
  await writeFile(join(folder, 'manifest.json'), JSON.stringify({ created_at: new Date() }));
  const config = join(home, 'bare.toml');
  await writeFile(
    config,
    'version = 1\n[connections.bare]\nbackup = "./bare"\nschema = "saved.cql"\ncoverage-check = false',
  );
  const sql = `SELECT "Note", again FROM ${keyspace}.orders WHERE id = 1 AND "at" = 1`;
  expect(await runCli(['query', sql, '--config', config, '--connection', 'bare', '--format', 'csv'])).toMatchObject({
    status: 0,
    stdout: 'Note,again\na,\n',
  });
});

it('reads the table that has a name now, and not the one that was dropped', async () => {
  const rs = await live();
  await cql(
    "DROP TABLE cards;\nCREATE TABLE cards (kind text PRIMARY KEY);\nINSERT INTO cards (kind) VALUES ('debit');",
  );
  await Promise.all([flush(), files.nodetool('flush', 'system_schema')]);
  expect(await rs.table('cards').collect()).toEqual([{ kind: 'debit' }]);
});

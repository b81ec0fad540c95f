import { join } from 'node:path';
import { beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { col } from '../../../index.ts';
import { createKeyspace, runCql } from '../../support/admin.ts';
import { copySnapshot, SYSTEM_KEYSPACES, takeSnapshot } from '../../support/backups.ts';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { cellsOf, expectSameCells } from '../../support/cells.ts';
import { home, runCli } from '../../support/cli.ts';
import { connectTo } from '../faults/fixtures/proxied.ts';

const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
const keyspace = 'creating';
const context = useKeyspace(
  keyspace,
  `CREATE TYPE "Point" (x int, "Y y" int);
   CREATE TYPE address (street text, at frozen<"Point">, tags frozen<set<text>>);
   CREATE TYPE "select" (n int);
   CREATE TYPE unused (n int);
   CREATE TABLE odd (
     b int, a text, "Day" date, n int, "from" text STATIC, "say ""hi""" text, home address, fixed frozen<list<int>>,
     loose list<int>, others map<text, frozen<"select">>, pair tuple<int, frozen<"Point">>, near vector<float, 2>,
     PRIMARY KEY ((b, a), "Day", n)
   ) WITH CLUSTERING ORDER BY ("Day" DESC, n ASC) AND default_time_to_live = 90000 AND gc_grace_seconds = 1234
     AND comment = 'gc_grace_seconds = 1';
   CREATE INDEX ON odd (n);
   INSERT INTO odd (b, a, "Day", n, "from", "say ""hi""", home, fixed, loose, others, pair, near) VALUES
     (1, 'a', '2026-01-01', 1, 's', 'hi', {street: 'x', at: {x: 1, "Y y": 2}, tags: {'t'}}, [1], [2, 2], {'k': {n: 1}},
      (1, {x: 3}), [0.5, 1]) USING TIMESTAMP 100 AND TTL 0;
   INSERT INTO odd (b, a, "Day", n, fixed) VALUES (1, 'a', '2026-01-02', 1, [3]) USING TIMESTAMP 200 AND TTL 0;
   CREATE TABLE orders (id int, line int, email text, shop text STATIC, PRIMARY KEY (id, line));
   INSERT INTO orders (id, line, email) VALUES (1, 1, 'a');
   INSERT INTO orders (id, line, email) VALUES (1, 2, 'b') USING TTL 5000;
   INSERT INTO orders (id, shop) VALUES (2, 'alone');
   CREATE TABLE by_email (email text PRIMARY KEY, id int);
   CREATE TABLE bare (id int PRIMARY KEY, at frozen<"Point">);
   INSERT INTO bare (id) VALUES (1);
   CREATE TABLE hits (id int PRIMARY KEY, n counter);
   UPDATE hits SET n = n + 2 WHERE id = 1;
   CREATE TABLE people (id int PRIMARY KEY, name text, ssn text MASKED WITH DEFAULT);
   INSERT INTO people (id, name, ssn) VALUES (1, 'ann', '123');`,
);
const TARGET = 'created';
const select = async (cql) => (await context.admin.execute(cql)).rows.map((row) => row.values());
const cli = (...args) =>
  runCli(['copy', ...args, '--host', node.host, '--port', String(node.port), '--keyspace', keyspace]);
const namesIn = async (kind) =>
  (await select(`SELECT ${kind}_name FROM system_schema.${kind}s WHERE keyspace_name = '${TARGET}'`)).flat();
const allCreated = async () => [...(await namesIn('table')), ...(await namesIn('type'))];
let backup;

async function schemaOf(keyspace, table) {
  const where = `WHERE keyspace_name = '${keyspace}' AND table_name = '${table}'`;
  return Promise.all([
    select(`SELECT column_name, kind, position, clustering_order, type FROM system_schema.columns ${where}`),
    select(`SELECT default_time_to_live, gc_grace_seconds FROM system_schema.tables ${where}`),
    select(
      `SELECT type_name, field_names, field_types FROM system_schema.types
       WHERE keyspace_name = '${keyspace}' AND type_name IN ('Point', 'address', 'select')`,
    ),
  ]);
}

beforeAll(async () => {
  await createKeyspace(context.admin, TARGET);
  const keyspaces = [keyspace, ...SYSTEM_KEYSPACES];
  backup = await copySnapshot(
    await takeSnapshot(node, `creating-${Date.now()}`, keyspaces),
    join(home, 'one'),
    keyspaces,
  );
});

beforeEach(async () => {
  for (const name of await namesIn('table')) await context.admin.execute(`DROP TABLE ${TARGET}."${name}"`);
  for (const name of ['address', 'Point', 'select'])
    await context.admin.execute(`DROP TYPE IF EXISTS ${TARGET}."${name}"`);
  warnings.mockClear();
});

describe.each([
  ['the cluster', async () => context.rs],
  ['a backup', () => connectTo(node, { backup, keyspace })],
])('from %s', (_, connected) => {
  const copy = async (table, target, options) =>
    (await connected()).table(table).copyTo(target, { create: true, ...options });

  it('makes a table with the same columns, key, order, types and options, and says what it lacks', async () => {
    expect(await copy('odd', `${TARGET}.odd`)).toBe(2);
    expect(await schemaOf(TARGET, 'odd')).toEqual(await schemaOf(keyspace, 'odd'));
    expect(await allCreated()).toEqual(['odd', 'Point', 'address', 'select']);
    const json = async (space) => select(`SELECT JSON * FROM ${space}.odd`);
    expect(await json(TARGET)).toEqual(await json(keyspace));
    expect(await select(`SELECT writetime(fixed), ttl(fixed) FROM ${TARGET}.odd`).then(String)).toBe('200,,100,');
    expect(String(warnings.mock.calls)).toMatch(/Not carried over to created.odd: indexes.*Created created.odd/s);
  });

  it('uses the user types that the keyspace has, and keeps the case of a new name', async () => {
    expect(await copy('odd', `${TARGET}.odd`)).toBe(2);
    expect(await copy('odd', `${TARGET}."Table"`)).toBe(2);
    expect(await schemaOf(TARGET, 'Table')).toEqual(await schemaOf(keyspace, 'odd'));
  });

  it('refuses a user type of the same name with other fields, and makes nothing', async () => {
    await context.admin.execute(`CREATE TYPE ${TARGET}."select" (n int, more int)`);
    await expect(copy('odd', `${TARGET}.odd`, { allowUnsafe: true })).rejects.toThrow('exists as {n int, more int}');
    expect(await allCreated()).toEqual(['select']);
  });

  it('counts the rows in a dry run, and makes nothing', async () => {
    expect(await copy('odd', `${TARGET}.odd`, { dryRun: true })).toBe(2);
    expect(await allCreated()).toEqual([]);
  });
});

it('prints CQL in a dry run that makes the same table', async () => {
  const { status, stdout, stderr } = await cli('odd', `${TARGET}.odd`, '--create', '--dry-run');
  expect({ status, stderr }).toEqual({
    status: 0,
    stderr: expect.stringMatching(/Not carried over.*Would copy 2 rows to created.odd. Nothing was changed.\n$/s),
  });
  expect(stdout).toMatch(/^CREATE TYPE "created"."Point" \("x" int, "Y y" int\);\n.*"home" "address",/s);
  expect(await allCreated()).toEqual([]);
  await runCql(context.admin, stdout);
  expect(await schemaOf(TARGET, 'odd')).toEqual(await schemaOf(keyspace, 'odd'));
});

it('counts in a dry run the rows that the copy then writes', async () => {
  await context.admin.execute(
    `CREATE TABLE ${TARGET}.lines (id int, line int, shop text STATIC, PRIMARY KEY (id, line))`,
  );
  const args = ['orders', `${TARGET}.lines`, '--where', 'line IS DISTINCT FROM 1', '--create'];
  const dry = await cli(...args, '--dry-run');
  expect(dry).toEqual({
    status: 0,
    stdout: '',
    stderr: expect.stringMatching(/Not copied: "email".*Would copy 2 rows/s),
  });
  expect(await select(`SELECT * FROM ${TARGET}.lines`)).toEqual([]);
  expect((await runCli(['jobs', 'list'])).stdout).not.toContain('copy');
  const { stderr } = await cli(...args);
  expect(stderr).toContain('Copied 2 rows');
  expect(stderr).not.toMatch(/Created|carried/);
  expect((await schemaOf(TARGET, 'lines'))[0].map(([name]) => name)).toEqual(['id', 'line', 'shop']);
});

it('fails a dry run where the copy would leave out rows', async () => {
  await expect(context.rs.table('orders').copyTo('by_email', { dryRun: true })).rejects.toMatchObject({
    code: 'INVALID_VALUE',
    message: expect.stringMatching(/Would copy 2 rows.*fail for 1 row with no key/),
  });
  expect(await select('SELECT * FROM by_email')).toEqual([]);
});

it('copies to a new table with its cells as they were, from the command line', async () => {
  expect(await cli('orders', `${TARGET}.orders`, '--create')).toEqual({
    status: 0,
    stdout: '',
    stderr: expect.stringMatching(/Created created.orders.*Copied 3 rows/s),
  });
  expectSameCells(await cellsOf(node, TARGET, 'orders'), await cellsOf(node, keyspace, 'orders'));
});

it("makes the table through the target's own connection, in its keyspace", async () => {
  const to = await connectTo(node, { keyspace: TARGET });
  expect(await context.rs.table('orders').copyTo('orders', { to, create: true })).toBe(3);
  expect(await allCreated()).toEqual(['orders']);
});

it('makes only the columns that a Frame selects, under their new names, and needs the key among them', async () => {
  const orders = context.rs.table('orders');
  await expect(orders.select('id', 'email').copyTo(`${TARGET}.t`, { create: true })).rejects.toThrow(
    'select "line" too',
  );
  const renamed = orders
    .filter('line = 1')
    .select(col('email').as('a'), col('line').as('z'), 'id', col('id').as('again'));
  expect(await renamed.copyTo(`${TARGET}.t`, { create: true })).toBe(1);
  expect(await select(`SELECT JSON * FROM ${TARGET}.t`)).toEqual([['{"id": 1, "z": 1, "a": "a", "again": 1}']]);
});

describe.each([false, true])('with dryRun %s', (dryRun) => {
  it.each([
    ['rows whose expiry is unknown', 'bare', `${TARGET}.t`, 'only the key is set'],
    ['counters', 'hits', `${TARGET}.t`, 'Counters take no write time'],
    ['a masked column', 'people', `${TARGET}.t`, 'would see "ssn" unmasked'],
    ['a keyspace that is not there', 'orders', 'nowhere.t', 'no keyspace "nowhere"'],
    ["Cassandra's own keyspace", 'orders', 'system_auth.t', "Cassandra's own"],
    ['a name that no table can have', 'odd', `${TARGET}."a b"`, 'cannot name a table'],
    ['a copy onto itself', 'orders', 'ORDERS', 'onto itself'],
  ])('refuses %s, and leaves no table or type', async (_, table, target, message) => {
    await expect(context.rs.table(table).copyTo(target, { create: true, dryRun })).rejects.toThrow(message);
    expect(await allCreated()).toEqual([]);
  });
});

it('makes no table unless it is asked to', async () => {
  await expect(context.rs.table('orders').copyTo(`${TARGET}.t`)).rejects.toMatchObject({ code: 'UNKNOWN_NAME' });
  expect(await allCreated()).toEqual([]);
});

it('makes a table of counters, whose dry run adds nothing', async () => {
  const copy = (dryRun) =>
    context.rs.table('hits').copyTo(`${TARGET}.hits`, { create: true, allowUnsafe: true, dryRun });
  expect([await copy(false), await copy(true)]).toEqual([1, 1]);
  expect(await select(`SELECT n FROM ${TARGET}.hits`).then(String)).toBe('2');
});

it('does not let unmask put a masked column into a table that has no mask, unless that is accepted', async () => {
  const people = (await connectTo(node, { backup: { ...backup, unmask: true }, keyspace })).table('people');
  await expect(people.copyTo(`${TARGET}.people`, { create: true })).rejects.toThrow('would see "ssn" unmasked');
  expect(await allCreated()).toEqual([]);
  expect(await people.select('id', 'name').copyTo(`${TARGET}.names`, { create: true })).toBe(1);
  expect(await people.copyTo(`${TARGET}.people`, { create: true, allowUnsafe: true })).toBe(1);
  expect(String(warnings.mock.calls)).toContain('would see "ssn" unmasked');
});

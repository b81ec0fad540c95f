import { once } from 'node:events';
import net from 'node:net';
import { createSecureContext } from 'node:tls';
import Cursor from 'pg-cursor';
import { serialize } from 'pg-protocol';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Server } from '../../../serve/server.ts';
import { createKeyspace } from '../../support/admin.ts';
import { takeSnapshot } from '../../support/backups.ts';
import { node, useKeyspace, where } from '../../support/cassandra.ts';
import { AS_TEXT, startServe, useServe } from '../../support/serve.ts';
import { newAuthority } from '../faults/fixtures/certificates.ts';
import { ENDLESS, EVERY_TYPE, fillReadings, MILLION_ROWS, SCHEMA } from './fixtures.ts';

const KEYSPACE = 'serve_protocol';
const context = useKeyspace(KEYSPACE, SCHEMA);
const authority = newAuthority('serve');
beforeAll(async () => {
  await fillReadings(context.rs);
  await createKeyspace(context.admin, 'serve_protocols');
  await context.admin.execute('CREATE TABLE serve_protocols.secrets (id int PRIMARY KEY)');
});
const served = useServe(() => ({ ...where, keyspace: KEYSPACE }), {
  keyspaces: [KEYSPACE],
  tls: createSecureContext(authority.issue('localhost')),
  limits: { connections: 30, loginSeconds: 2, catalogSeconds: 5, portals: 3, messageBytes: 200_000 },
});
const stateOf = (sql, values, client = served.client) =>
  client.query(sql, values).then(
    () => 'no error',
    ({ code }) => code,
  );

describe('values', () => {
  it('gives every CQL type with its value, and null where it has none', async () => {
    const rows = await served.rows(`SELECT ${EVERY_TYPE.map(({ name }) => name)} FROM every_type ORDER BY id`);
    expect(rows).toEqual([EVERY_TYPE.map(({ text }) => text), EVERY_TYPE.map(() => null)]);
    expect(await served.rows('SELECT hits FROM visits')).toEqual([['7']]);
  });

  it('gives each column the type that the catalog says', async () => {
    const { fields } = await served.client.query('SELECT * FROM every_type');
    const listed = await served.rows(
      `SELECT attname, atttypid::int, format_type(atttypid, atttypmod) FROM pg_attribute
       WHERE attrelid = 'every_type'::regclass AND attnum > 0 ORDER BY attnum`,
    );
    expect(fields.map(({ name, dataTypeID }) => [name, String(dataTypeID)])).toEqual(
      listed.map((row) => row.slice(0, 2)),
    );
    expect(Object.fromEntries(listed.map(([name, , type]) => [name, type]))).toMatchObject(
      Object.fromEntries(EVERY_TYPE.map(({ name, postgres }) => [name, postgres])),
    );
  });

  it.each(EVERY_TYPE)('finds a $cql by the text that it was sent as', async ({ name, text }) => {
    expect(await served.rows(`SELECT id FROM every_type WHERE ${name} = $1`, [text])).toEqual([['1']]);
  });

  it('keeps a parameter that looks like SQL as text', async () => {
    const text = "'); DROP TABLE x; -- $2 \\";
    expect(await served.rows('SELECT $1 FROM visits WHERE page <> $1', [text])).toEqual([[text]]);
  });

  it('looks up the keys of an array parameter', async () => {
    const sql = 'SELECT sum(amount) FROM readings WHERE sensor = ANY($1) AND seq < $2';
    expect(await served.rows(sql, [[1, 2], 2])).toEqual([['206']]);
    expect(await served.rows(sql, [[], 2])).toEqual([[null]]);
    expect((await served.rows(`EXPLAIN ${sql}`, [[1, 2], 2])).join('\n')).toMatch(/"sensor" (=|IN) \?/);
  });

  it('takes an untyped parameter in arithmetic for a number', async () => {
    const sql =
      'SELECT count(*) / $1, count(*) * $2::numeric, max(amount + $1) FROM readings WHERE sensor = 1 AND seq < 7';
    expect(await served.rows(sql, [2, 0.5])).toEqual([['3', '3.5', '603']]);
  });

  it('runs a named statement again and again', async () => {
    for (let sensor = 0; sensor < 8; sensor++) {
      const query = {
        name: 'first',
        text: 'SELECT amount FROM readings WHERE sensor = $1 LIMIT $2',
        values: [sensor, 1],
      };
      expect((await served.client.query(query)).rows).toEqual([{ amount: sensor }]);
    }
  });
});

describe('the catalog', () => {
  const tables = async () =>
    (
      await served.rows(
        `SELECT table_schema || '.' || table_name FROM information_schema.tables WHERE table_schema LIKE 's%' ORDER BY 1`,
      )
    ).flat();

  it('lists the served keyspaces alone, and their keys', async () => {
    expect(await tables()).toEqual(['every_type', 'readings', 'visits'].map((name) => `${KEYSPACE}.${name}`));
    const key = `SELECT column_name FROM information_schema.table_constraints JOIN information_schema.key_column_usage k USING (constraint_name)
                 WHERE k.table_name = $1 AND constraint_type = 'PRIMARY KEY' ORDER BY ordinal_position`;
    expect(await served.rows(key, ['readings'])).toEqual([['sensor'], ['seq']]);
  });

  it('follows the schema as it changes', async () => {
    const columns = () =>
      served.rows("SELECT column_name FROM information_schema.columns WHERE table_name = 'Late' ORDER BY 1");
    await context.admin.execute('CREATE TABLE "Late" (id int PRIMARY KEY)');
    expect(await served.rows('SELECT count(*) FROM "Late"')).toEqual([['0']]);
    await context.admin.execute('ALTER TABLE "Late" ADD note text');
    expect(await served.rows('SELECT count(note) FROM "Late"')).toEqual([['0']]);
    await expect.poll(columns, { timeout: 20_000 }).toEqual([['id'], ['note']]);
    await context.admin.execute('DROP TABLE "Late"');
    await expect.poll(columns, { timeout: 20_000 }).toEqual([]);
    expect(served.warnings).toEqual([]);
  });

  it("answers a query of no table in DuckDB's dialect too", async () => {
    expect(await served.rows('SELECT 1 / 2, current_schema()')).toEqual([['0', KEYSPACE]]);
    expect(await served.rows('SELECT list_sum([1, 2])')).toEqual([['3']]);
  });

  it('answers others while a slow query of it runs', async () => {
    const own = await startServe(where, { limits: { catalogSeconds: 600 } });
    onTestFinished(() => own.close());
    const [slow, slower, quick] = [await own.open(), await own.open(), await own.open()];
    const sql = 'SELECT count(*) FROM pg_class a, pg_class b, pg_class c, pg_class d, pg_class e';
    let state;
    stateOf(sql, [], slow).then((found) => (state = found));
    const running = "SELECT count(*)::int FROM pg_stat_activity WHERE state = 'active'";
    for (let times = 0; times < 3; times++) expect((await quick.query(running)).rows).toEqual([{ count: 2 }]);
    const second = stateOf(sql, [], slower);
    for (let times = 0; times < 3; times++) await quick.query(running);
    expect([state, await second]).toEqual([undefined, '53000']);
  });

  it('knows no sizes', async () => {
    const sql = "SELECT pg_total_relation_size('visits'), pg_relation_size('visits'), pg_database_size('ringscan')";
    expect(await served.rows(sql)).toEqual([[null, null, null]]);
  });

  it('ends a query that runs too long, and answers the next', async () => {
    await served.client.query("SET statement_timeout = '200ms'");
    expect(await stateOf('SELECT count(*) FROM generate_series(1, 10000) a, generate_series(1, 10000000) b')).toBe(
      '57014',
    );
    await served.client.query('RESET statement_timeout');
    expect(await tables()).toHaveLength(3);
  });
});

describe('refusals', () => {
  it.each([
    ['SELEC 1', '42601'],
    ['SELECT FROM readings WHERE', '42601'],
    ['SELECT * FROM nowhere', '42P01'],
    ['SELECT nothing FROM readings', '42703'],
    ['SELECT no_such(amount) FROM readings', '42883'],
    ["SELECT ('x' || page)::int FROM visits", '22P02'],
    ['SELECT 1 / (hits - 7) FROM visits', '22012'],
    ['SELECT $1 FROM visits', '42P02'],
    ["INSERT INTO visits VALUES ('a', 1)", '25006'],
    ['WITH gone AS (DELETE FROM visits RETURNING *) SELECT * FROM gone', /25006|42601/],
    ['SELECT 1 INTO made', /25006|42601|42501/],
    ['CREATE TABLE made (id int)', '25006'],
    ["COPY visits TO 'file'", '0A000'],
    ['COPY visits FROM STDIN', '25006'],
    ['SELECT * FROM serve_protocols.secrets', '42P01'],
    ['SELECT * FROM system_auth.roles', '42P01'],
    ['SELECT * FROM readings, pg_class', '0A000'],
    ["SELECT query_to_xml('SELECT * FROM readings', true, true, '')", '0A000'],
    // Only PostgreSQL parses this, and its copy of the table is empty.
    ['SELECT count(*) FROM readings WHERE xmlelement(NAME a) IS DOCUMENT', /42601|0A000/],
    ["SELECT pg_read_file('PG_VERSION')", '42501'],
    ["SELECT set_config('role', 'postgres', true)", '0A000'],
    ["SELECT builtin_set_config('role', 'postgres', true)", '42501'],
    ['SELECT * FROM pg_authid', '42501'],
    ["SELECT * FROM read_text('package.json')", '42501'],
    ["SELECT current_setting('memory_limit') FROM visits", '0A000'],
    ['SET ROLE postgres', '0A000'],
    ['SELECT 1; DECLARE c CURSOR FOR SELECT 1', '25P01'],
  ])('%s fails with %s, and the connection goes on', async (sql, state) => {
    expect(await stateOf(sql)).toMatch(state);
    expect(await served.rows('SELECT 1')).toEqual([['1']]);
  });

  it('needs the password, and the name of its one database', async () => {
    await expect(served.open({ password: 'other' })).rejects.toMatchObject({ code: '28P01' });
    await expect(served.open({ database: 'postgres' })).rejects.toMatchObject({ code: '3D000' });
  });

  it('speaks TLS, and will not listen off loopback without it', async () => {
    const client = await served.open({ ssl: { ca: authority.ca, servername: 'localhost' } });
    expect((await client.query('SELECT page FROM visits')).rows).toEqual([{ page: 'home' }]);
    expect(() => new Server({ host: '0.0.0.0', password: 'x' })).toThrow(/--listen-cert/);
  });

  it.each([
    ['says nothing', [], /No login within/],
    ['skips the password', [serialize.startup({ user: 'a' }), serialize.query('SELECT 1')], /must log in/],
    ['sends more behind its request for TLS', [serialize.requestSsl(), serialize.startup({})], /before TLS/],
    ['speaks HTTP', [Buffer.from('GET / HTTP/1.1\r\n\r\n')], /the limit is 10000/],
  ])('drops a client that %s', async (_, messages, reason) => {
    const socket = net.connect(served.port, '127.0.0.1');
    socket.write(Buffer.concat(messages));
    expect(String(Buffer.concat(await socket.toArray()))).toMatch(reason);
  });

  it('drops a client whose message is too long', async () => {
    expect(await stateOf(`SELECT '${'x'.repeat(200_000)}'`, [], await served.open())).toBe('54000');
  });

  it('holds to its limit on connections, and has room again when one leaves', async () => {
    const ends = await Promise.allSettled(Array.from({ length: 31 }, () => served.open()));
    expect(new Set(ends.flatMap(({ reason }) => reason?.code ?? []))).toEqual(new Set(['53300']));
    await Promise.all(ends.map(({ value }) => value?.end()));
    expect(await stateOf('SELECT 1', [], await served.open())).toBe('no error');
  });
});

describe('a connection', () => {
  it('ignores all but a rollback in a transaction that has failed', async () => {
    await served.client.query("BEGIN READ ONLY; SAVEPOINT s; SET application_name = 'inner'");
    expect([await stateOf('SELECT nothing'), await stateOf('SELECT 1')]).toEqual(['42703', '25P02']);
    await served.client.query('ROLLBACK TO SAVEPOINT s');
    expect(await served.rows('SHOW application_name')).toEqual([['']]);
    expect((await served.client.query('COMMIT')).command).toBe('COMMIT');
  });

  it('finds tables by its own search_path', async () => {
    const client = await served.open({ options: '-c search_path=public' });
    expect(await stateOf('SELECT * FROM visits', [], client)).toBe('42P01');
    await client.query(`SET search_path TO public, "${KEYSPACE}"`);
    expect(await stateOf('SELECT * FROM visits', [], client)).toBe('no error');
  });

  it('fetches from cursors by turns, up to its limit, until the transaction ends', async () => {
    const declare = (name) =>
      `DECLARE ${name} NO SCROLL CURSOR FOR SELECT seq FROM readings WHERE sensor = $1 ORDER BY seq`;
    await served.client.query('BEGIN');
    for (const name of ['a', 'b', '"C"']) await served.client.query(declare(name), [1]);
    expect(await served.rows('FETCH FORWARD 2 FROM a')).toEqual([['0'], ['1']]);
    await served.client.query('MOVE 98 "C"');
    expect([await served.rows('FETCH a'), await served.rows('FETCH ALL IN "C"')]).toEqual([[['2']], [['98'], ['99']]]);
    expect(await stateOf(declare('d'), [1])).toBe('54000');
    await served.client.query('ROLLBACK');
    expect(await stateOf('FETCH a')).toBe('34000');
  });

  it('keeps the unnamed statement when a named one is parsed', async () => {
    const { connection } = await served.open();
    const rows = [];
    for (const event of ['dataRow', 'commandComplete', 'parseComplete', 'readyForQuery'])
      connection.removeAllListeners(event);
    connection.on('dataRow', ({ fields }) => rows.push(fields)).on('errorMessage', ({ code }) => rows.push(code));
    connection.parse({ text: 'SELECT 2' });
    connection.parse({ name: 'named', text: 'SELECT 3' });
    connection.bind({});
    connection.execute({});
    connection.sync();
    await once(connection, 'readyForQuery');
    expect(rows).toEqual([['2']]);
  });

  it('streams a million rows through a portal', async () => {
    const cursor = served.client.query(new Cursor(MILLION_ROWS, [], { rowMode: 'array' }));
    let [count, sum] = [0, 0];
    for (let rows; (rows = await cursor.read(30_000)).length > 0; count += rows.length)
      for (const [amount] of rows) sum += amount;
    expect([count, sum]).toEqual([1_000_000, 4_999_500_000]);
  });

  it('is cancelled by its own key, and by no other', async () => {
    const client = await served.open();
    const cancel = (secret) =>
      once(net.connect(served.port, '127.0.0.1').end(serialize.cancel(client.processID, secret)).resume(), 'close');
    let state;
    stateOf(ENDLESS, [], client).then((found) => (state = found));
    await served.rows('SELECT count(*) FROM visits');
    await cancel(~client.secretKey);
    await served.rows('SELECT 1');
    expect(state).toBeUndefined();
    await cancel(client.secretKey);
    await expect.poll(() => state, { timeout: 20_000 }).toBe('57014');
    expect(await stateOf('SELECT 1', [], client)).toBe('no error');
  });

  it('is ended from another, as Superset does it', async () => {
    const client = await served.open();
    const [{ pg_backend_pid: id }] = (await client.query('SELECT pg_backend_pid()')).rows;
    const endless = stateOf(ENDLESS, [], client);
    expect(await served.rows(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid='${id}'`)).toEqual([
      ['t'],
    ]);
    expect(await endless).toBe('57P01');
  });
});

it('serves a backup, and ends a connection that is idle', async () => {
  const backup = await takeSnapshot(node, `serve-${Date.now()}`, [KEYSPACE]);
  const other = await startServe({ backup }, { limits: { idleSeconds: 2 } });
  try {
    const client = await other.open({ types: AS_TEXT });
    const [listed, summed] = await client.query(
      `SELECT count(*) FROM pg_tables WHERE schemaname = '${KEYSPACE}'; SELECT sum(amount) FROM ${KEYSPACE}.readings`,
    );
    expect([listed.rows, summed.rows]).toEqual([[{ count: '3' }], [{ sum: '49995000' }]]);
    await expect.poll(() => client.failures[0]?.code, { timeout: 20_000 }).toBe('57P05');
  } finally {
    await other.close();
  }
});

// The real psql, Python's clients and the JDBC driver, against the command itself.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { installArtifact } from '../../../localstack/cassandra/jars.ts';
import { findJavaHome } from '../../../localstack/cassandra/java.ts';
import { installEnvironment, pythonOf } from '../../../localstack/python/environments.ts';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { launchServe } from '../../support/serve.ts';
import { ENDLESS, EVERY_TYPE, fillReadings, MILLION_ROWS, SCHEMA } from './fixtures.ts';

const run = promisify(execFile);
const KEYSPACE = 'serve_clients';
const TABLES = ['every_type', 'readings', 'visits'];
const context = useKeyspace(KEYSPACE, SCHEMA);

let server;
beforeAll(async () => {
  await fillReadings(context.rs);
  server = await launchServe([
    '--port',
    String(node.port),
    '--keyspaces',
    KEYSPACE,
    '--keyspace',
    KEYSPACE,
    '--max-jobs',
    '1',
  ]);
});
afterAll(async () => expect(await server.stop()).toBe(0));

/** The clients' programs print a line for each thing that they found: its name, and then its value. */
function findingsIn(output) {
  return Object.fromEntries(
    output
      .trim()
      .split('\n')
      .map((line) => line.split(/ (.*)/, 2)),
  );
}

describe('psql', () => {
  const psql = (...commands) =>
    run('psql', [server.url, '-XAtq', '-v', 'ON_ERROR_STOP=1', ...commands.flatMap((each) => ['-c', each])], {
      env: { PATH: process.env.PATH, PGCLIENTENCODING: 'UTF8' },
      maxBuffer: Infinity,
    });
  const lines = async (...commands) => (await psql(...commands)).stdout.trimEnd().split('\n');

  it('lists databases, keyspaces, tables and keys', async () => {
    expect((await lines('\\dt')).map((line) => line.split('|')[1])).toEqual(TABLES);
    const all = await lines('\\pset tuples_only off', '\\pset format aligned', '\\l', '\\dn', '\\du', '\\d+ readings');
    expect(all.join('\n')).toMatch(
      /ringscan[^]*serve_clients[^]*amount +\| integer[^]*PRIMARY KEY, btree \(sensor, seq\)/,
    );
  });

  it('shows every type', async () => {
    const sql = `SELECT ${EVERY_TYPE.map(({ name }) => name)} FROM every_type WHERE id = 1`;
    expect(await lines(sql)).toEqual([EVERY_TYPE.map(({ text }) => text).join('|')]);
  });

  it('copies a table to its own side', async () => {
    expect(await lines('\\copy visits to stdout csv header')).toEqual(['page,hits', 'home,7']);
  });

  it('fetches a million rows by a cursor', async () => {
    expect(await lines('\\set FETCH_COUNT 50000', MILLION_ROWS)).toHaveLength(1_000_000);
  });

  it('cancels on Ctrl-C, which frees the only place for a job', async () => {
    const running = psql('SELECT 1', ENDLESS);
    running.child.stdout.once('data', () => setTimeout(() => running.child.kill('SIGINT'), 1000));
    await expect(running).rejects.toThrow(/canceling statement due to user request/);
    expect(await lines('SELECT sum(amount) FROM readings')).toEqual(['49995000']);
  });
});

const findPython = async () =>
  pythonOf(await installEnvironment('clients', "Python's PostgreSQL clients", import.meta.dirname));

it('serves psycopg, SQLAlchemy and pandas', async () => {
  const python = await findPython();
  const { stdout } = await run(python, [join(import.meta.dirname, 'client.py'), server.url, MILLION_ROWS, ENDLESS]);
  const { text, binary, ...found } = findingsIn(stdout);
  expect(found).toEqual({
    tables: TABLES.join(),
    key: 'sensor,seq',
    frame: 'int64 49995000',
    prepared: '0,1,2,3,4,5,6,7',
    described: '206',
    matched: 'all',
    streamed: '1000000',
    cancelled: '57014',
    after: '10000',
  });
  expect(binary).toBe(text);
  expect(JSON.parse(text)).toMatchObject({
    a_blob: "b'\\x00\\xca\\xfe'",
    a_decimal: '-12345678901234567890.0625',
    a_timestamp: '2024-02-29 23:59:59.120000+00:00',
    a_list_text: "['a b', 'NULL', '']",
    a_frozen_address: "{'city': 'Lima', 'zip': 15}",
  });
});

describe('with its default settings', () => {
  const UUIDS = { a_uuid: expect.stringContaining('x12>Eg'), a_timeuuid: expect.stringContaining('PUMn') };
  const FIRST = {
    ...Object.fromEntries(EVERY_TYPE.map(({ name, text }) => [name, text])),
    a_blob: "b'\\x00\\xca\\xfe'",
    a_boolean: true,
    a_double: 0.1,
    a_float: Math.fround(1.1),
    a_int: 2147483647,
    a_smallint: -32768,
    a_tinyint: -128,
    a_timestamp: '2024-02-29 23:59:59.120000+00:00',
    a_list_text: ['a b', 'NULL', ''],
    a_set_int: [1, 2],
    a_list_timestamp: ['1970-01-01 00:00:00+00:00'],
    a_vector_float_2: [0.5, Math.fround(1.1)],
  };
  const NONE = Object.fromEntries(EVERY_TYPE.map(({ name }) => [name, null]));

  it.each([
    ['asyncpg', {}, {}],
    ['connectorx', { a_list_timestamp: FIRST.a_list_timestamp[0], small_decimal: '12345678901234.0625000000' }, {}],
    ['adbc', UUIDS, {}],
    ['pandas', {}, {}],
    [
      'duckdb',
      { a_decimal: expect.closeTo(Number(FIRST.a_decimal), -4), a_varint: expect.closeTo(Number(FIRST.a_varint), -15) },
      { count: 10_000, joined: 106, ranged: 1, missed: [] },
    ],
  ])('%s reads every type', async (client, own, more) => {
    const { stdout } = await run(await findPython(), [
      join(import.meta.dirname, 'frames.py'),
      server.url,
      KEYSPACE,
      client,
    ]);
    expect(JSON.parse(stdout)).toMatchObject({ rows: [{ ...FIRST, ...own }, NONE], total: 49_995_000, ...more });
  });
});

it('serves the JDBC driver, in a small heap and far from UTC', async () => {
  const javaHome = await findJavaHome();
  const jar = await installArtifact('pgjdbc', 'the JDBC driver', 'org.postgresql:postgresql:42.7.15', javaHome);
  const { host, password } = new URL(server.url);
  const options = ['-Xmx48m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Duser.timezone=Asia/Tokyo', '-cp', jar];
  const program = [
    join(import.meta.dirname, 'Client.java'),
    `jdbc:postgresql://${host}/ringscan`,
    password,
    MILLION_ROWS,
    ENDLESS,
  ];
  expect(findingsIn((await run(join(javaHome, 'bin/java'), [...options, ...program])).stdout)).toEqual({
    tables: TABLES.join(),
    key: 'sensor,seq',
    columns: 'int4,int4,int4',
    spellings: '1',
    decimal: '-12345678901234567890.0625',
    instant: '2024-02-29T23:59:59.120Z',
    prepared: '1,2,3,4,5,6,7,8',
    streamed: '1000000',
    between: '7',
    cancelled: '57014',
    valid: 'true',
  });
});

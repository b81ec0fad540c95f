// What belongs to a connection: its settings, its COPY, and what is shown and logged of it.
import { describe, expect, it, onTestFinished } from 'vitest';
import { masked } from '../../../serve/session/activity.ts';
import { useKeyspace, where } from '../../support/cassandra.ts';
import { AS_TEXT, useServe } from '../../support/serve.ts';
import { ENDLESS, SCHEMA } from './fixtures.ts';

const KEYSPACE = 'serve_connection';
useKeyspace(KEYSPACE, `${SCHEMA}\nINSERT INTO readings (sensor, seq, amount) VALUES (1, 1, 1);`);
const served = useServe(() => ({ ...where, keyspace: KEYSPACE }), { keyspaces: [KEYSPACE], limits: { cursors: 3 } });

async function open(config?) {
  const client = await served.open({ types: AS_TEXT, ...config });
  onTestFinished(() => void client.connection.stream.destroy());
  client.row = async (text, values) =>
    [await client.query({ text, values, rowMode: 'array' })].flat().findLast(({ rows }) => rows.length > 0)?.rows[0];
  client.stateOf = (sql) =>
    client.query(sql).then(
      () => 'no error',
      ({ code }) => code,
    );
  return client;
}

describe('settings', () => {
  const NOON = "SELECT timestamptz '2024-01-01 12:00Z'";

  it('takes its zone from the login, and returns to that', async () => {
    const client = await open({ options: '-c TimeZone=Asia/Tokyo' });
    expect(await client.row(NOON)).toEqual(['2024-01-01 21:00:00+09']);
    expect(await client.row(`SET TIME ZONE -3.5; ${NOON}`)).toEqual(['2024-01-01 08:30:00-03:30']);
    for (const back of [
      'SET TIME ZONE LOCAL',
      'SET timezone TO DEFAULT',
      'RESET TIME ZONE',
      'RESET ALL',
      'DISCARD ALL',
    ])
      expect(await client.row(`SET TIME ZONE 1; ${back}; SHOW TIME ZONE`)).toEqual(['Asia/Tokyo']);
    expect(await served.rows(NOON)).toEqual([['2024-01-01 12:00:00+00']]);
  });

  it.each([
    ['timezone', 'Mars/Olympus', '22023'],
    ['datestyle', 'ISO,DMY', '0A000'],
    ['intervalstyle', 'iso_8601', '0A000'],
    ['extra_float_digits', '0', '0A000'],
    ['array_nulls', 'off', '0A000'],
    ['transform_null_equals', 'on', '0A000'],
    ['lc_numeric', 'de_DE', '0A000'],
    ['timezon', 'UTC', '42704'],
    ['server_version', '9', '55P02'],
    ['ringscan.backup', 'other', '55P02'],
  ])('refuses %s = %s, however it is asked for', async (name, value, code) => {
    await expect(served.open({ options: `-c ${name}=${value}` })).rejects.toMatchObject({ code });
    const client = await open();
    expect(await client.stateOf(`SET ${name} = '${value}'`)).toBe(code);
    expect(await client.stateOf(`SELECT set_config('${name}', '${value}', false)`)).toBe(code);
  });

  it('are read and set by functions, for this connection alone', async () => {
    const client = await open();
    const sql = "SELECT current_setting('jit') <> 'x', set_config('app.who', $1, false), current_setting('app.who')";
    expect(await client.row(sql, ["it's me"])).toEqual(['t', "it's me", "it's me"]);
    expect(await client.row('SHOW app.who')).toEqual(["it's me"]);
    expect(await served.rows("SELECT current_setting('app.who', true)")).toEqual([[null]]);
    expect(await client.row(`SELECT set_config('timezone', 'Asia/Tokyo', true); ${NOON}`)).toEqual([
      '2024-01-01 21:00:00+09',
    ]);
    expect(await client.row('SHOW timezone')).toEqual(['UTC']);
  });

  it('are undone by an error later in the same message', async () => {
    const client = await open();
    await client.stateOf('SET TIME ZONE 1; SELECT 1 / 0');
    expect(await client.row('SHOW timezone')).toEqual(['UTC']);
  });

  it('are reset as Npgsql does it', async () => {
    const results = await (
      await open()
    ).query(`SET SESSION AUTHORIZATION DEFAULT;RESET ALL;CLOSE ALL;UNLISTEN *;
      SELECT pg_advisory_unlock_all();DISCARD SEQUENCES;DISCARD TEMP`);
    expect(results.map(({ command }) => command).join(' ')).toBe('SET RESET CLOSE UNLISTEN SELECT DISCARD DISCARD');
  });
});

it.each([
  ['COPY visits (hits, page) TO STDOUT', undefined, '7\thome\n'],
  ['COPY (SELECT page FROM visits WHERE hits = $1) TO STDOUT CSV HEADER', [7], 'page\nhome\n'],
  ["COPY (SELECT relname FROM pg_class WHERE relname = 'visits') TO STDOUT", undefined, 'visits\n'],
])('%s sends its rows', async (sql, values, text) => {
  const client = await open();
  let sent = '';
  client.connection.on('copyData', ({ chunk }) => (sent += chunk));
  expect(await client.query(sql, values)).toMatchObject({ command: 'COPY', rowCount: 1 });
  expect(sent).toBe(text);
});

it('leaves each connection one cursor when the server has too many', async () => {
  const [greedy, other] = [await open(), await open()];
  const declare = (name) => `DECLARE ${name} CURSOR WITH HOLD FOR SELECT 2`;
  await greedy.query(['a', 'b', 'c'].map(declare).join(';'));
  expect([await other.stateOf(declare('a')), await other.stateOf(declare('b'))]).toEqual(['no error', '54000']);
});

it('shows what each connection does, and stops those that a query picks', async () => {
  const [busy, resting] = [await open({ application_name: 'busy' }), await open({ application_name: 'resting' })];
  await resting.query('BEGIN');
  const ended = busy.stateOf(ENDLESS);
  const shown = `SELECT pid::text, usename, host(client_addr), state, query, backend_start <= xact_start AND query_start <= clock_timestamp()
    FROM pg_stat_activity WHERE application_name IN ('busy', 'resting') AND pid <> pg_backend_pid() AND datname = current_database() ORDER BY application_name`;
  await expect
    .poll(() => served.rows(shown), { timeout: 20_000 })
    .toEqual([
      [String(busy.processID), 'analyst', '127.0.0.1', 'active', ENDLESS, 't'],
      [String(resting.processID), 'analyst', '127.0.0.1', 'idle in transaction', 'BEGIN', 't'],
    ]);
  const stop = 'SELECT pg_cancel_backend(pid), pg_cancel_backend(0) FROM pg_stat_activity WHERE application_name = $1';
  expect(await served.rows(stop, ['busy'])).toEqual([['t', 'f']]);
  expect(await ended).toBe('57014');
  expect(await resting.row('SELECT pg_backend_pid() + 0')).toEqual([String(resting.processID)]);
});

describe('the log', () => {
  it('has one line for each query, with no value of it', async () => {
    const client = await open({ application_name: 'a\nb\u009b' });
    await client.query("SELECT page FROM visits\nWHERE page <> 'secret' AND hits > $1", [5]);
    await client.stateOf("SELECT 'secret'::int");
    const lines = served.logged.filter((line) => line.includes(`pid=${client.processID} `));
    const who = String.raw`pid=${client.processID} user="analyst" address=127.0.0.1 application="a\nb\u009b" ms=`;
    expect(lines.map((line) => line.replace(/^\d{4}-\S+Z /, '').replace(/(?<= ms=)\d+/, ''))).toEqual([
      `${who} read=1 sent=1 outcome=ok sql="SELECT page FROM visits WHERE page <> ? AND hits > $1"`,
      `${who} read=0 sent=0 outcome=22P02 sql="SELECT ?::int"`,
    ]);
  });

  it.each([
    [`a1 = 1.5e-3 AND "b 2" IN (E'x\\'y', $t$z$t$, 0xcafe) -- hidden`, 'a1 = ? AND "b 2" IN (?, ?, ?)'],
    ["m #>> '{a}' = 'it''s' OR m#'x' OR \"a\"'x' OR 'open", 'm #>> ? = ? OR m#? OR "a"? OR ?'],
    ['id = f23e4567-e89b-42d3-a456-426614174000', 'id = ?'],
    ['x '.repeat(400), `${'x '.repeat(150)}…`],
  ])('masks %s', (sql, shown) => expect(masked(sql)).toBe(shown));
});

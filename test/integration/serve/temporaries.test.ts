import { expect, it, onTestFinished, vi } from 'vitest';
import { useKeyspace, where } from '../../support/cassandra.ts';
import { AS_TEXT, useServe } from '../../support/serve.ts';

useKeyspace(
  'serve_temporaries',
  `CREATE TABLE t (id int PRIMARY KEY, qty int, at timestamp, tags list<text>, m map<text, int>);
   INSERT INTO t (id, qty, at, tags, m) VALUES (1, 3, '2024-03-09 23:30+0000', ['a'], {'k': 1});
   INSERT INTO t (id, qty) VALUES (2, 7);`,
);
const served = useServe(() => ({ ...where, keyspace: 'serve_temporaries' }), { limits: { temporaryBytes: 1_000_000 } });

async function connection() {
  const client = await served.open();
  onTestFinished(() => client.end());
  const query = (text, values) => client.query({ text, values, rowMode: 'array', types: AS_TEXT });
  return { client, query, rows: async (...given) => (await query(...given)).rows };
}

const MANY = 'SELECT hash(g, id) AS noise FROM t, generate_series(1, 40000) g';

it('keeps rows with their types, for one connection', async () => {
  const [own, other] = [await connection(), await connection()];
  const created = await own.query(
    'CREATE TEMP TABLE kept (n) AS SELECT id, qty / 3.0 AS "Third", at, tags, m FROM t WHERE qty > $1',
    [0],
  );
  expect([created.command, created.rowCount]).toEqual(['SELECT', 2]);
  await own.query("SET TIME ZONE 'Asia/Tokyo'");
  expect(
    await own.rows(
      `SELECT n / 2, "Third", k.at, k.tags[1], k.m ->> 'k', t.qty FROM pg_temp.kept k JOIN t ON id = n ORDER BY "Third"`,
    ),
  ).toEqual([
    ['0', '1.00000000000000000000', '2024-03-10 08:30:00+09', 'a', '1', '3'],
    ['1', '2.3333333333333333', null, null, null, '7'],
  ]);
  await expect(other.query('SELECT * FROM kept')).rejects.toMatchObject({ code: '42P01' });
  await expect(own.query('CREATE TEMP TABLE kept AS SELECT 1')).rejects.toMatchObject({ code: '42P07' });
});

it("hides a keyspace's table of the same name, but not from a view that was made before", async () => {
  const { query, rows } = await connection();
  await query('CREATE TEMP VIEW large (amount) AS SELECT qty FROM t WHERE qty > 5');
  await query('CREATE TEMPORARY TABLE t AS SELECT 100 AS qty');
  expect(await rows('SELECT t.qty, amount FROM t, large')).toEqual([['100', '7']]);
  await query('DROP TABLE t');
  await expect(query('DROP TABLE t')).rejects.toMatchObject({ code: '25006' });
  await query('CREATE OR REPLACE TEMP VIEW large AS SELECT 1 AS amount');
  expect(await rows('SELECT amount FROM large')).toEqual([['1']]);
});

it('drops a table that a view reads only with CASCADE', async () => {
  const { query } = await connection();
  await query('CREATE TEMP TABLE base AS SELECT id FROM t; CREATE TEMP VIEW above AS SELECT * FROM base');
  await expect(query('DROP TABLE base')).rejects.toMatchObject({ code: '2BP01' });
  await query('DROP TABLE IF EXISTS base, never CASCADE');
  await expect(query('SELECT * FROM above')).rejects.toMatchObject({ code: '42P01' });
});

it('follows transactions', async () => {
  const { query, rows } = await connection();
  await query('CREATE TEMP TABLE old AS SELECT id FROM t');
  await query('BEGIN; DROP TABLE old; CREATE TEMP TABLE new AS SELECT 1; ROLLBACK');
  expect(await rows('SELECT count(*) FROM old')).toEqual([['2']]);
  await expect(query('SELECT * FROM new')).rejects.toMatchObject({ code: '42P01' });
  await query('BEGIN; CREATE TEMP TABLE brief ON COMMIT DROP AS SELECT 1; SELECT * FROM brief; COMMIT');
  await expect(query('SELECT * FROM brief')).rejects.toMatchObject({ code: '42P01' });
  await query('DISCARD TEMP');
  await expect(query('SELECT * FROM old')).rejects.toMatchObject({ code: '42P01' });
});

it('shares one budget among connections, and frees it when one ends', async () => {
  const [first, second] = [await connection(), await connection()];
  await first.query(`CREATE TEMP TABLE a AS ${MANY}`);
  await expect(second.query(`CREATE TEMP TABLE b AS ${MANY}`)).rejects.toMatchObject({ code: '53000' });
  await first.client.end();
  await vi.waitFor(() => second.query(`CREATE TEMP TABLE b AS ${MANY}`), 30_000);
  expect(await second.rows('SELECT count(*) FROM b')).toEqual([['80000']]);
});

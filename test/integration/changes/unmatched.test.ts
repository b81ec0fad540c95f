// What a delete says of the rows of its list that match nothing.
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { home, runCli } from '../../support/cli.ts';

const UUID = '00000000-0000-4000-8000-00000000000';
const context = useKeyspace(
  'erasing',
  `CREATE TABLE people (id int PRIMARY KEY, email text, code text, account uuid);
   INSERT INTO people (id, email, code, account) VALUES (1, 'a@x', '007', ${UUID}1);
   INSERT INTO people (id, email, code, account) VALUES (2, 'b@x', '7', ${UUID}2);
   INSERT INTO people (id, email, code, account) VALUES (3, 'c@x', '08', ${UUID}3);
   INSERT INTO people (id) VALUES (4);`,
);
const LIST = ['id,email,code,account', `1,a@x,007,${UUID}9`, `2,B@x,8,${UUID}2`, `9,"c@x ",07,${UUID}3`, '4,,,'];
writeFileSync(join(home, 'gone.csv'), `${LIST.join('\n')}\n`);

let files = 0;
const saved = (file) => readFileSync(join(home, file), 'utf8');
const erase = (condition, ...more) =>
  runCli([
    'delete',
    'erasing.people',
    '--port',
    String(node.port),
    '--with',
    'gone=gone.csv',
    '--where',
    condition,
    ...more,
  ]);

it.each([
  ['id IN (SELECT id FROM gone)', [9]],
  ['email IN (SELECT DISTINCT email FROM gone)', [2, 9, 4]],
  ['code IN (SELECT g.code FROM gone g)', [2, 9, 4]],
  ['account IN (SELECT account FROM gone)', [1, 4]],
  ['email IN (SELECT lower(trim(email)) FROM gone WHERE id <> 1) AND id < 3', [1, 9, 4]],
  ['(id, email) IN (SELECT id, lower(email) FROM gone WHERE email IS NOT NULL)', [9, 4]],
  ['email IN (SELECT email FROM gone) OR account IN (SELECT account FROM gone AS other)', [4]],
  ['EXISTS (FROM gone WHERE gone.account = people.account AND id > people.id)', [1, 2, 4]],
  ['email = ANY (SELECT email FROM gone GROUP BY email)', [2, 9, 4]],
  ["email IN (SELECT lower(email) FROM gone UNION SELECT email.trim() FROM gone UNION SELECT 'a@x')", [4]],
  ["email IN (SELECT trim(email) AS e FROM gone WHERE e <> 'a@x')", [1, 2, 4]],
  ['email IN (SELECT #2 FROM gone)', [2, 9, 4]],
  ['(id, email) IN (SELECT * EXCLUDE (code, account) REPLACE (lower(email) AS email) FROM gone)', [9, 4]],
  ["email IN (SELECT unnest(string_split(email, ' ')) FROM gone)", [2, 4]],
  ['id IN (SELECT p.id FROM erasing.people p JOIN gone USING (account))', [1, 4]],
  ['id IN (SELECT id FROM erasing.people WHERE email IN (SELECT email FROM gone))', [2, 9, 4]],
])('saves those for %s', async (condition, ids) => {
  const file = `${files++}.jsonl`;
  expect(await erase(condition, '--unmatched', file)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(`${ids.length} rows? of gone matched nothing. See ${file}`),
  });
  const rows = saved(file).trim().split('\n');
  expect(rows.map((line) => Number(JSON.parse(line).id)).sort()).toEqual(ids.toSorted());
});

it('saves them as a workbook, which serves as a list again', async () => {
  expect(await erase('id IN (SELECT id FROM gone)', '--unmatched', 'missed.xlsx')).toMatchObject({ status: 0 });
  const rows = await context.rs.fromFile(join(home, 'missed.xlsx')).select('id', 'email', 'code').collect();
  expect(rows).toEqual([{ id: 9n, email: 'c@x ', code: '07' }]);
});

it.each([
  'id NOT IN (SELECT id FROM gone)',
  'id IN (SELECT id FROM gone ORDER BY id LIMIT 1)',
  'id IN (SELECT id FROM gone) OR id > (SELECT min(id) FROM gone)',
  'id IN (SELECT min(id) FROM gone)',
  'id IN (SELECT 1 EXCEPT SELECT id FROM gone)',
  'id IN (SELECT id FROM erasing.people ANTI JOIN gone USING (id))',
  "email IN (SELECT e FROM (SELECT trim(email) AS e FROM gone) WHERE email = 'c@x')",
  'id = 1',
])('says that it cannot tell for %s, and deletes nothing if they were to be saved', async (condition) => {
  expect(await erase(condition)).toMatchObject({ status: 0, stderr: expect.stringContaining('cannot be found') });
  expect(await erase(condition, '--unmatched', 'none.csv', '--yes')).toMatchObject({ status: 2 });
  expect([existsSync(join(home, 'none.csv')), await context.rs.table('people').count()]).toEqual([false, 4]);
});

it('refuses an EXISTS that holds for every row', async () => {
  const { status, stderr } = await erase('EXISTS (SELECT count(*) FROM gone WHERE gone.id = people.id)', '--yes');
  expect([status, stderr]).toEqual([2, expect.stringContaining('holds for every row')]);
});

it.each([
  ['numbers for a text column', 'code', 'code\n7\n8\n1.10\n', ['8', '1.10']],
  ['empty lines and duplicates', 'email', 'email\na@x\n\na@x\nz@x\nz@x\n', ['z@x', 'z@x']],
  ['a date that can be read in two ways', 'email', 'email,asked\na@x,01/02/2020\nz@x,03/04/2020\n', ['z@x,03/04/2020']],
])('saves them as written from a list with %s', async (_, column, text, missed) => {
  const [list, file] = [`${files++}.csv`, `${files++}.csv`];
  writeFileSync(join(home, list), text);
  const { stderr } = await erase(
    `${column} IN (SELECT ${column} FROM own)`,
    '--with',
    `own=${list}`,
    '--unmatched',
    file,
  );
  expect(stderr).toMatch(new RegExp(`${missed.length} rows? of own matched nothing[^]*--yes in place of --unmatched`));
  expect(stderr).not.toContain('cannot be shown');
  expect(saved(file).trim().split('\n').slice(1).sort()).toEqual(missed.toSorted());
});

it('counts each of two files, and saves those that are named', async () => {
  writeFileSync(join(home, 'more.csv'), 'mail\nb@x\nz@x\n');
  const run = (...more) =>
    erase('email IN (SELECT email FROM gone UNION SELECT mail FROM more)', '--with', 'more=more.csv', ...more);
  expect((await run('--unmatched', 'either.csv')).stderr).toContain('gone=either.csv');
  expect((await run('--unmatched', 'more=rest.csv')).stderr).toMatch(
    /3 rows of gone.*gone=FILE.*\n1 row of more.*rest/,
  );
  expect(saved('rest.csv')).toBe('mail\nz@x\n');
});

it('counts them before it deletes, and replaces no file', async () => {
  const condition = 'email IN (SELECT email FROM gone WHERE id <> ?)';
  const run = (...more) => erase(condition, '--yes', ...more, '--param', '5');
  for (const taken of [['gone.csv'], ['both.csv', '--save', './both.csv']])
    expect(await run('--unmatched', ...taken)).toMatchObject({ status: 2 });
  expect((await run('--unmatched', 'missed.csv')).stderr).toMatch(/3 rows of gone matched nothing[^]*1 row/);
  expect(saved('missed.csv').trim().split('\n').sort()).toEqual([LIST[0], ...LIST.slice(2)].sort());
  expect(statSync(join(home, 'missed.csv')).mode & 0o077).toBe(0);
  expect((await run()).stderr).toContain('4 rows of gone matched nothing. To save');
});

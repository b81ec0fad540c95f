import { expect, it } from 'vitest';
import { runCql } from '../../support/admin.ts';
import { useKeyspace } from '../../support/cassandra.ts';
import { beforePage } from '../../support/proxy/faults.ts';
import { proxied } from './fixtures/proxied.ts';

const keyspace = 'schema_change';
const context = useKeyspace(keyspace);
const ROWS = Array.from({ length: 100 }, (_, id) => ({ id, note: `note ${id}` }));

async function readWhile(table, change) {
  const create = `CREATE TABLE ${table} (id int PRIMARY KEY, note text);`;
  await runCql(context.admin, create);
  await context.rs.fromRows(ROWS).saveTo(table);
  const alter = beforePage(3, () => runCql(context.admin, change(create).join('\n')));
  const { rs } = await proxied({ keyspace, splits: 2, pageSize: 10 }, alter);
  return rs.table(table).orderBy('id').collect();
}

it.each([
  ['dropped', 'it was dropped', () => ['DROP TABLE dropped;']],
  ['remade', 'it was dropped and made again', (create) => ['DROP TABLE remade;', create]],
  ['narrowed', 'column "note" was dropped', () => ['ALTER TABLE narrowed DROP note;']],
  [
    'retyped',
    'the type of column "note" changed',
    () => ['ALTER TABLE retyped DROP note;', 'ALTER TABLE retyped ADD note blob;'],
  ],
])('fails the scan of a table that is %s, saying that %s', async (table, what, change) => {
  await expect(readWhile(table, change)).rejects.toMatchObject({
    code: 'SCHEMA_CHANGED',
    message: `While ${keyspace}.${table} was being read, ${what}. Run the query again.`,
  });
});

it('is not disturbed by a new column', async () => {
  expect(await readWhile('widened', () => ['ALTER TABLE widened ADD extra int;'])).toEqual(ROWS);
});

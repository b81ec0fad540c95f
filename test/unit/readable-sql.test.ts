import { expect, it } from 'vitest';
import { readableSql } from '../../core/plan/readable-sql.ts';

const orders = { table: 'shop.orders' };

it.each([
  ['SELECT * FROM source_1 AS "orders" LIMIT 3', { source_1: orders }, 'SELECT * FROM shop.orders LIMIT 3'],
  [
    'FROM source_1 AS "a" JOIN source_2 AS "b" USING (id)',
    {
      source_1: { ...orders, where: ['id = ?', 'day > ?'], values: ['secret', 1] },
      source_2: { columns: [], rows: [['secret']] },
    },
    'FROM (FROM shop.orders WHERE id = ? AND day > ?) AS "a" JOIN local_rows AS "b" USING (id)',
  ],
  [
    `SELECT 'source_1 AS "x"' FROM source_1 AS "query"`,
    {
      source_1: {
        sql: 'FROM big',
        sources: { big: { sql: 'FROM source_1 AS "orders"', sources: { source_1: orders } } },
      },
    },
    `SELECT 'source_1 AS "x"' FROM (FROM big\n-- big is (FROM shop.orders)\n) AS "query"`,
  ],
  [
    'FROM source_1 AS "orders" WHERE (a\n) AND (b -- why\n)',
    { source_1: orders },
    'FROM shop.orders WHERE (a) AND (b -- why\n)',
  ],
  ['FROM kept, Mine', { kept: { job: 'a' }, mine: orders, unused: orders }, 'FROM kept, Mine\n-- mine is shop.orders'],
])('names the tables of %s', (sql, sources, readable) => {
  expect(readableSql({ sql, sources })).toBe(readable);
});

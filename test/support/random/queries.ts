// A query is built from the inside out. A *term* is an expression with its `sql` and its `kind`; a *scope* holds the
// terms that a clause can use; a *relation* is a query with its `columns`. Each has one answer in any order of rows.
import { withCommonTables } from './sql/common-tables.ts';
import { relation } from './sql/relations.ts';
import { shortcut } from './sql/shortcuts.ts';

export function randomQuery(tables, keyspace, roll) {
  const context = { ...roll, tables, keyspace, taken: new Set(tables.map(({ name }) => name)) };
  const depth = roll.pick([0, 0, 1, 1, 1, 2, 2, 3]);
  return withCommonTables({ ...context, depth, joins: depth < 2 && roll.chance(0.25) }, (inner) =>
    roll.chance(0.1) ? shortcut(inner) : relation(inner, { isOutermost: true }),
  );
}

export function randomOptions({ chance, pick }) {
  return {
    splits: chance(0.02) ? 19 : pick([undefined, undefined, 1, 1, 2, 3]),
    allowFiltering: chance(0.6),
    pushdown: chance(0.9),
    pageSize: pick([7, 5000, 5000]),
    room: {
      memoryBytes: chance(0.35) ? pick([12_000, 12_000, 4_000]) : undefined,
      batchBytes: chance(0.5) ? 1 : undefined,
      handsOn: chance(0.05),
    },
  };
}

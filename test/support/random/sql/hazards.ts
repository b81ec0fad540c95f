import { conditionOn } from './conditions.ts';

/** Expressions that fail on some values, each with a guard that removes those. */
const FAILING = {
  text: [
    [(x) => `${x}::INTEGER`, (x) => `${x} = '7'`],
    [(x) => `${x}::INTEGER`, (x) => `${x} IN ('7', '12')`],
    [(x) => `${x}::INTEGER`, (x) => `${x} SIMILAR TO '[0-9]+'`],
  ],
  integer: [
    [(x) => `${x}::UTINYINT`, (x) => `${x} BETWEEN 0 AND 100`],
    [(x) => `(${x}::INTEGER + 2147483645)`, (x) => `${x} IN (0, 1, 2)`],
    [(x) => `ln(${x})::INTEGER`, (x) => `${x} > 0`],
  ],
  double: [[(x) => `${x}::TINYINT`, (x) => `abs(${x}) < 100`]],
  decimal: [[(x) => `${x}::UTINYINT`, (x) => `${x} >= 0 AND ${x} < 50`]],
};

const PASSING = { text: "'7'", integer: '1', double: '2.5e0', decimal: '1.25' };

/**
 * A column, and a `term` that fails on some of its rows. Its `guard` spells a condition `on` the column that none of
 * those meets, and may know a `passing` value, for a join to keep.
 */
export function randomHazard(g, scope) {
  const column = g.pick(scope.terms);
  const [fails, on, passing] = g.choose(
    [column.kind in FAILING && 3, () => [...g.pick(FAILING[column.kind]), PASSING[column.kind]]],
    // This one also fails where a column that is not read stands as null.
    [1, () => [(x) => `cardinality(map([${x}], [1]))`, (x) => `${x} IS NOT NULL`]],
    [
      1,
      () => {
        const own = { ...column, sql: '$COLUMN' };
        const template = conditionOn({ ...g, depth: 0 }, { terms: [own] }, own);
        const holds = (x) => template.replaceAll(own.sql, x);
        return [(x) => `(CASE WHEN ${holds(x)} THEN '1' ELSE 'x' END)::INTEGER`, holds];
      },
    ],
  );
  return { column, guard: { on, passing }, term: { sql: fails(column.sql), kind: 'integer' } };
}

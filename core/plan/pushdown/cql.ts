import { columnsWithRole, cqlName, type Table } from '../../cassandra/table.ts';
import { quoteName } from '../../names.ts';
import type { CqlStatement } from '../plan.ts';
import type { Condition } from './condition.ts';
import { pointsOf } from './constraint.ts';
import { needsFiltering, type Pushed } from './rules.ts';

/** The query that each split runs. Every name is quoted and every value bound. */
export function buildCql(table: Table, selectors: readonly string[], pushdown: Pushed): CqlStatement {
  const key = columnsWithRole(table, 'partition').map(({ name }) => quoteName(name));
  const token = `token(${key.join(', ')})`;
  const relations = [
    ...(pushdown.keys ? key.map((name) => `${name} = ?`) : [`${token} > ?`, `${token} <= ?`]),
    ...pushdown.restrictions.flatMap(relationsOf),
  ];
  const ending = needsFiltering(pushdown) ? ' ALLOW FILTERING' : '';
  return {
    cql: `SELECT ${selectors.join(', ')} FROM ${cqlName(table)} WHERE ${relations.join(' AND ')}${ending}`,
    values: pushdown.restrictions.flatMap(({ column, constraint }) =>
      pointsOf(constraint).map(({ text }) => ({ type: column.type, value: text })),
    ),
  };
}

function relationsOf({ column, constraint }: Condition): string[] {
  const name = quoteName(column.name);
  if (constraint.kind === 'values') {
    return [
      constraint.points.length === 1 ? `${name} = ?` : `${name} IN (${constraint.points.map(() => '?').join(', ')})`,
    ];
  }
  const { lower, upper } = constraint;
  return [
    ...(lower ? [`${name} ${lower.inclusive ? '>=' : '>'} ?`] : []),
    ...(upper ? [`${name} ${upper.inclusive ? '<=' : '<'} ?`] : []),
  ];
}

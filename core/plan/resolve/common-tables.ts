import { objectsIn, rewrite } from '../../engine/serialized.ts';
import {
  type BaseTable,
  type CommonTable,
  isBaseTable,
  isQuery,
  type Query,
  subquery,
} from '../../engine/syntax-tree.ts';
import { sameName } from '../../names.ts';

function refersTo(table: BaseTable, name: string): boolean {
  return table.schema_name === '' && table.catalog_name === '' && sameName(table.table_name, name);
}

/** The table references that name no CTE in scope, in the order that they are written. */
export function outsideTables(tree: object, inScope: readonly string[] = []): BaseTable[] {
  return objectsIn(tree, (node) => !isQuery(node)).flatMap((node) => {
    if (isQuery(node)) return outsideTablesOfQuery(node, inScope);
    return isBaseTable(node) && !inScope.some((name) => refersTo(node, name)) ? [node] : [];
  });
}

function outsideTablesOfQuery(query: Query, outer: readonly string[]): BaseTable[] {
  const { cte_map, ...clauses } = query;
  // A CTE sees only those before it, and sees itself only in its recursive half.
  const scopeOf = (index: number): string[] => [...outer, ...cte_map.map.slice(0, index).map(({ key }) => key)];
  const inScope = scopeOf(cte_map.map.length);
  return [
    ...cte_map.map.flatMap(({ value }, index) => outsideTables(value, scopeOf(index))),
    ...(query.type === 'RECURSIVE_CTE_NODE'
      ? [
          ...outsideTables([query.left, query.modifiers], inScope),
          ...outsideTables(query.right, [...inScope, query.cte_name]),
        ]
      : outsideTables(Object.values(clauses), inScope)),
  ];
}

/**
 * Turns each of the statement's own CTEs that is used once into a subquery, so that an aggregate over it can be split
 * like any other. Outside tables must already be resolved.
 */
export function inlineCommonTables(query: Query): Query {
  const names = objectsIn(query).flatMap((node) =>
    isQuery(node) ? node.cte_map.map.map(({ key }) => key.toLowerCase()) : [],
  );
  // Where one name shadows another, moving a query could change what it refers to.
  if (new Set(names).size < names.length) return query;
  return query.cte_map.map.reduce((inlined, { key }) => inlineIfUsedOnce(inlined, key), query);
}

function inlineIfUsedOnce(query: Query, name: string): Query {
  const { value } = query.cte_map.map.find(({ key }) => key === name) as CommonTable;
  const uses = objectsIn(query).filter((node): node is BaseTable => isBaseTable(node) && refersTo(node, name));
  const [use] = uses;
  const { node } = value.query;
  if (
    !use ||
    uses.length > 1 ||
    node.type === 'RECURSIVE_CTE_NODE' ||
    value.materialized === 'CTE_MATERIALIZE_ALWAYS'
  ) {
    return query;
  }
  const replacement = {
    ...subquery(node, use.alias || use.table_name),
    sample: use.sample,
    column_name_alias: [...use.column_name_alias, ...value.aliases.slice(use.column_name_alias.length)],
  };
  const rest = { ...query, cte_map: { map: query.cte_map.map.filter(({ key }) => key !== name) } };
  return rewrite(rest, (child) => (child === use ? replacement : undefined));
}

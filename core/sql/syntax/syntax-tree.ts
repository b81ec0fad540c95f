// The parts of DuckDB's serialized syntax tree that ringscan reads or builds. The format belongs to the pinned version.
import { type Numeric, objectsIn, Shapes } from './serialized.ts';

interface Located {
  readonly alias: string;
  /** The node's offset in the SQL that it was parsed from. */
  readonly query_location?: Numeric;
}

interface Expressions {
  COLUMN_REF: { readonly column_names: readonly string[] };
  CONSTANT: {
    readonly value: { readonly type: { readonly id: string }; readonly is_null: boolean; readonly value?: unknown };
  };
  FUNCTION: {
    readonly function_name: string;
    /** In `a.b.f()`, these are `a` and `b`, which may name a column as well as a schema. */
    readonly catalog?: string;
    readonly schema?: string;
    readonly children: readonly Expression[];
    readonly filter: Expression | null;
    readonly order_bys: OrderModifier;
    readonly distinct: boolean;
    readonly export_state: boolean;
  };
  CAST: { readonly child: Expression; readonly cast_type: { readonly id: string }; readonly try_cast: boolean };
  COMPARISON: { readonly left: Expression; readonly right: Expression };
  BETWEEN: { readonly input: Expression; readonly lower: Expression; readonly upper: Expression };
  OPERATOR: { readonly children: readonly Expression[] };
  CONJUNCTION: { readonly children: readonly Expression[] };
  STAR: {
    readonly relation_name: string;
    readonly exclude_list: readonly string[];
    readonly replace_list?: readonly { readonly key: string; readonly value: Expression }[];
    readonly qualified_exclude_list?: readonly object[];
    readonly rename_list?: readonly { readonly key: { readonly column: string }; readonly value: string }[];
    /** Whether it is written `COLUMNS(...)`, and what picks them if that is no star. */
    readonly columns: boolean;
    readonly expr?: Expression | null;
  };
  SUBQUERY: {
    readonly subquery: SelectStatement;
    readonly subquery_type: string;
    /** What IN, ANY or ALL compares with the subquery's rows, and how. */
    readonly child?: Expression | null;
    readonly comparison_type?: string;
  };
  PARAMETER: { readonly identifier: string };
  WINDOW: {
    readonly function_name: string;
    readonly children: readonly Expression[];
    readonly catalog?: string;
    readonly schema?: string;
    readonly distinct: boolean;
    readonly ignore_nulls: boolean;
    readonly filter_expr: Expression | null;
    readonly arg_orders?: readonly Order[];
    /** The further arguments of `lag` and its kin. */
    readonly offset_expr: Expression | null;
    readonly default_expr: Expression | null;
    readonly partitions: readonly Expression[];
    readonly orders: readonly Order[];
    /** The kinds of its frame's ends, such as `EXPR_PRECEDING_ROWS`. */
    readonly start: string;
    readonly end: string;
    readonly start_expr: Expression | null;
    readonly end_expr: Expression | null;
    readonly exclude_clause: string;
  };
  /** `x -> y` is also JSON's arrow. */
  LAMBDA: { readonly lhs: Expression; readonly expr: Expression };
  CASE: {
    readonly case_checks: readonly { readonly when_expr: Expression; readonly then_expr: Expression }[];
    readonly else_expr: Expression;
  };
  COLLATE: { readonly child: Expression; readonly collation: string };
  POSITIONAL_REFERENCE: { readonly index: number };
}

export type ExpressionClass = keyof Expressions;
export type ExpressionOf<C extends ExpressionClass> = Located & {
  readonly class: C;
  readonly type: string;
} & Expressions[C];
export type Expression = { [C in ExpressionClass]: ExpressionOf<C> }[ExpressionClass];

interface TableRefBase extends Located {
  readonly sample: object | null;
}

export interface BaseTable extends TableRefBase {
  readonly type: 'BASE_TABLE';
  readonly catalog_name: string;
  readonly schema_name: string;
  readonly table_name: string;
  readonly column_name_alias: readonly string[];
}

export interface SubqueryRef extends TableRefBase {
  readonly type: 'SUBQUERY';
  readonly subquery: SelectStatement;
  readonly column_name_alias: readonly string[];
}

export interface Join extends TableRefBase {
  readonly type: 'JOIN';
  readonly left: TableRef;
  readonly right: TableRef;
  readonly ref_type: string;
  readonly join_type: string;
  readonly condition: Expression | null;
  readonly using_columns: readonly string[];
  /** Whether a cross join is printed as a comma, as it is if this is missing. */
  readonly is_implicit?: boolean;
}

export interface Pivot extends TableRefBase {
  readonly type: 'PIVOT';
  readonly source: TableRef;
  /** An UNPIVOT has none. */
  readonly aggregates: readonly Expression[];
  readonly pivots: readonly {
    readonly pivot_expressions: readonly Expression[];
    readonly entries: readonly { readonly values: readonly Expressions['CONSTANT']['value'][] }[];
  }[];
  readonly groups: readonly string[];
}

export type TableRef =
  | BaseTable
  | Pivot
  | SubqueryRef
  | Join
  | (TableRefBase & {
      readonly type: 'TABLE_FUNCTION';
      readonly function: Expression;
      readonly with_ordinality?: string;
    })
  | (TableRefBase & { readonly type: 'EXPRESSION_LIST'; readonly values: readonly (readonly Expression[])[] })
  | (TableRefBase & { readonly type: 'EMPTY' | 'SHOW_REF' });

export interface Order {
  readonly expression: Expression;
  readonly type?: string;
  readonly null_order?: string;
}

export interface OrderModifier {
  readonly type: 'ORDER_MODIFIER';
  readonly orders: readonly Order[];
}

export interface LimitModifier {
  readonly type: 'LIMIT_MODIFIER';
  readonly limit: Expression | null;
  readonly offset: Expression | null;
}

export type Modifier =
  | OrderModifier
  | LimitModifier
  | { readonly type: 'DISTINCT_MODIFIER'; readonly distinct_on_targets: readonly Expression[] }
  | { readonly type: 'LIMIT_PERCENT_MODIFIER' };

export interface CommonTable {
  readonly key: string;
  readonly value: {
    readonly aliases: readonly string[];
    readonly query: SelectStatement;
    readonly materialized: string;
  };
}

interface QueryBase {
  readonly modifiers: readonly Modifier[];
  readonly cte_map: { readonly map: readonly CommonTable[] };
}

export interface Select extends QueryBase {
  readonly type: 'SELECT_NODE';
  readonly select_list: readonly Expression[];
  readonly from_table: TableRef;
  readonly where_clause: Expression | null;
  readonly group_expressions: readonly Expression[];
  readonly group_sets: readonly (readonly number[])[];
  /** `FORCE_AGGREGATES` is GROUP BY ALL. */
  readonly aggregate_handling: 'STANDARD_HANDLING' | 'FORCE_AGGREGATES';
  readonly having: Expression | null;
  readonly qualify: Expression | null;
  readonly sample: object | null;
}

export type Query =
  | Select
  | (QueryBase & {
      readonly type: 'SET_OPERATION_NODE';
      readonly setop_type: string;
      readonly setop_all: boolean;
      readonly left: Query;
      readonly right: Query;
    })
  | (QueryBase & {
      readonly type: 'RECURSIVE_CTE_NODE';
      readonly cte_name: string;
      readonly left: Query;
      readonly right: Query;
    });

export interface SelectStatement {
  readonly node: Query;
}

export function isExpression(object: object): object is Expression {
  return 'class' in object;
}

export function isA<C extends ExpressionClass>(kind: C): (object: object) => object is ExpressionOf<C> {
  return (object): object is ExpressionOf<C> => isExpression(object) && object.class === kind;
}

export function isQuery(object: object): object is Query {
  return 'cte_map' in object;
}

export function isSelect(object: object): object is Select {
  return isQuery(object) && object.type === 'SELECT_NODE';
}

export function isTableRef(object: object): object is TableRef {
  return 'sample' in object && !isQuery(object);
}

export function isBaseTable(object: object): object is BaseTable {
  return isTableRef(object) && object.type === 'BASE_TABLE';
}

export function columnRef(...names: string[]): Expression {
  return { class: 'COLUMN_REF', type: 'COLUMN_REF', alias: '', column_names: names };
}

export function constant(value: string | number): Expression {
  const type = { id: typeof value === 'string' ? 'VARCHAR' : 'BIGINT' };
  return { class: 'CONSTANT', type: 'VALUE_CONSTANT', alias: '', value: { type, is_null: false, value } };
}

export const NULL: Expression = {
  class: 'CONSTANT',
  type: 'VALUE_CONSTANT',
  alias: '',
  value: { type: { id: 'NULL' }, is_null: true },
};

export function call(name: string, ...children: Expression[]): Expression {
  const order_bys: OrderModifier = { type: 'ORDER_MODIFIER', orders: [] };
  const plain = { alias: '', filter: null, order_bys, distinct: false, export_state: false };
  return { class: 'FUNCTION', type: 'FUNCTION', function_name: name, children, ...plain };
}

export function cast(child: Expression, id: string): Expression {
  return { class: 'CAST', type: 'OPERATOR_CAST', alias: '', child, cast_type: { id }, try_cast: false };
}

/** Null if there are none. */
export function allOf(children: readonly Expression[]): Expression | null {
  return children.length > 1
    ? { class: 'CONJUNCTION', type: 'CONJUNCTION_AND', alias: '', children }
    : (children[0] ?? null);
}

export function conjuncts(condition: Expression | null): readonly Expression[] {
  if (!condition) return [];
  return condition.class === 'CONJUNCTION' && condition.type === 'CONJUNCTION_AND'
    ? condition.children.flatMap(conjuncts)
    : [condition];
}

/** The terms of a condition's ANDs and ORs. In a filter, false does for unknown in each of them. */
export function termsOf(condition: Expression | null): Expression[] {
  return condition?.class === 'CONJUNCTION' ? condition.children.flatMap(termsOf) : condition ? [condition] : [];
}

export function named<T extends Located>(node: T, alias: string): T {
  return node.alias === alias ? node : { ...node, alias };
}

/** Refers to one of the engine's own relations. With its schema named, no CTE can shadow it. */
export function relation(name: string, alias: string): BaseTable {
  const unadorned = { sample: null, catalog_name: '', column_name_alias: [] };
  return { type: 'BASE_TABLE', schema_name: 'main', table_name: name, alias, ...unadorned };
}

export function subquery(node: Query, alias = ''): SubqueryRef {
  return { type: 'SUBQUERY', subquery: { node }, alias, sample: null, column_name_alias: [] };
}

export const STAR: Expression = {
  class: 'STAR',
  type: 'STAR',
  alias: '',
  relation_name: '',
  exclude_list: [],
  columns: false,
};

export function select(list: readonly Expression[], from?: TableRef, clauses: Partial<Select> = {}): Select {
  return {
    type: 'SELECT_NODE',
    select_list: list,
    from_table: from ?? { type: 'EMPTY', alias: '', sample: null },
    modifiers: [],
    cte_map: { map: [] },
    where_clause: null,
    group_expressions: [],
    group_sets: [],
    aggregate_handling: 'STANDARD_HANDLING',
    having: null,
    qualify: null,
    sample: null,
    ...clauses,
  };
}

/** The expressions in some clauses, down to but not into the queries among them. */
export function expressionsIn(clauses: unknown): Expression[] {
  return objectsIn(clauses, (node) => !isQuery(node)).filter(isExpression);
}

/** Numbers expressions so that those written alike get equal numbers, whatever their aliases. */
export function expressionShapes(): (expression: Expression) => number {
  const shapes = new Shapes((node) => ('query_location' in node ? { ...node, query_location: undefined } : node));
  return (expression) => shapes.of(named(expression, ''));
}

/** Every text in a tree, and so every name. */
export function namesIn(tree: unknown): string[] {
  return objectsIn(tree).flatMap((node) =>
    Object.values(node)
      .flat()
      .filter((value) => typeof value === 'string'),
  );
}

export function textOf(expression: Expression): string | undefined {
  if (expression.class !== 'CONSTANT' || expression.value.type.id !== 'VARCHAR') return undefined;
  return expression.value.value as string | undefined;
}

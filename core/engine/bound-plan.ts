// Reads DuckDB's serialized logical plans. The format belongs to the pinned version.
import { type BoundType, type BoundValue, constantTerm, fieldNamesOf, isIntegerType } from './bound-constant.ts';
import { withCqlTypeNames } from './failures.ts';
import { type Numeric, objectsIn, parseSerialized } from './serialized.ts';
import type { Session } from './session.ts';
import { conjunctsOf, OPAQUE, operator, type Term } from './term.ts';
import { DURATION, hasFields, TIMEUUID } from './types.ts';

/** What a query needs of one table: no other column, and no row that fails one of these predicates. */
export interface Access {
  readonly columns: ReadonlySet<string>;
  readonly predicates: readonly Term[];
}

/** A conversion that the binder made, or that the query asked for. */
export interface Cast {
  readonly from: CastType;
  readonly to: CastType;
  /** The offset in the SQL of the cast, or if the binder added it, of its operand. */
  readonly location: number | undefined;
}

export interface CastType {
  /** DuckDB's name for the type, or `timeuuid` or `duration`. */
  readonly name: string;
  readonly width: number;
  readonly scale: number;
}

export type Binding =
  | { readonly kind: 'bound'; readonly casts: readonly Cast[]; readonly ordersNested: boolean }
  | { readonly kind: 'failed'; readonly message: string; readonly location: number };

interface Bound {
  readonly expression_class: string;
  readonly type: string;
  readonly query_location?: Numeric;
  readonly return_type?: BoundType;
  readonly value?: BoundValue;
  readonly index?: number;
  readonly name?: string;
  readonly try_cast?: boolean;
  readonly has_serialize?: boolean;
  readonly original_arguments?: readonly unknown[];
  readonly children?: readonly Bound[];
  readonly child?: Bound;
  readonly left?: Bound;
  readonly right?: Bound;
  readonly input?: Bound;
  readonly lower?: Bound;
  readonly upper?: Bound;
  readonly lower_inclusive?: boolean;
  readonly upper_inclusive?: boolean;
}

interface TableFilter {
  readonly filter_type: string;
  readonly comparison_type?: string;
  readonly constant?: BoundValue;
  readonly expr?: Bound;
  readonly child_name?: string;
  readonly child_filter?: TableFilter;
  readonly child_filters?: readonly TableFilter[];
}

interface Operator {
  readonly type: string;
  readonly children?: readonly Operator[];
  readonly expressions?: readonly Bound[];
  readonly projection_map?: readonly number[];
  readonly function_data?: { readonly table?: string };
  readonly names?: readonly string[];
  readonly column_indexes?: readonly { readonly index: Numeric; readonly index_type: string }[];
  readonly projection_ids?: readonly number[];
  readonly table_filters?: { readonly filters?: readonly { readonly key: number; readonly value: TableFilter }[] };
}

interface Serialized {
  readonly plans?: readonly Operator[];
  readonly error_message?: string;
  readonly position?: string;
}

/** An identity function that the optimizer cannot see through, and that makes a term opaque. */
export const BARRIER = 'greatest';

const OPERATORS: Readonly<Record<string, string>> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
  COMPARE_DISTINCT_FROM: 'IS DISTINCT FROM',
  COMPARE_NOT_DISTINCT_FROM: 'IS NOT DISTINCT FROM',
  COMPARE_IN: 'IN',
  COMPARE_NOT_IN: 'NOT IN',
  CONJUNCTION_AND: 'AND',
  CONJUNCTION_OR: 'OR',
  OPERATOR_NOT: 'NOT',
  OPERATOR_IS_NULL: 'IS NULL',
  OPERATOR_IS_NOT_NULL: 'IS NOT NULL',
  IS_NULL: 'IS NULL',
  IS_NOT_NULL: 'IS NOT NULL',
};

async function serialize(session: Session, sql: string, optimize: boolean): Promise<Serialized> {
  const query = `SELECT json_serialize_plan(?::VARCHAR, optimize := ${optimize}, skip_null := true, skip_empty := true)`;
  const [[json]] = (await session.rows(query, [sql])) as [[string]];
  return parseSerialized(json) as Serialized;
}

export async function readBinding(session: Session, sql: string): Promise<Binding> {
  const { plans, error_message = '', position } = await serialize(session, sql, false);
  if (!plans) return { kind: 'failed', message: withCqlTypeNames(error_message), location: Number(position) };
  const nodes = objectsIn(plans) as Bound[];
  const ordersNested = nodes.some(
    ({ type, left, input = left }) =>
      /THAN|BETWEEN/.test(type) && input && /^(STRUCT|LIST|MAP|ARRAY)$/.test(typeOf(input).id),
  );
  const casts = nodes
    .filter((node) => node.expression_class === 'BOUND_CAST')
    .map(({ child, return_type, query_location }) => ({
      from: castType(typeOf(child!)),
      to: castType(return_type!),
      location: typeof query_location === 'number' ? query_location : undefined,
    }));
  return { kind: 'bound', casts, ordersNested };
}

function typeOf(bound: Bound): BoundType {
  return bound.return_type ?? bound.value?.type ?? { id: 'BOOLEAN' };
}

function castType(type: BoundType): CastType {
  const fields = fieldNamesOf(type);
  const name = hasFields(fields, TIMEUUID) ? 'timeuuid' : hasFields(fields, DURATION) ? 'duration' : type.id;
  return { name: type.type_info?.alias || name, width: type.type_info?.width ?? 0, scale: type.type_info?.scale ?? 0 };
}

/**
 * What the optimized query needs of each table, by name; a table that is missing is not needed at all. Undefined if
 * DuckDB cannot serialize this plan.
 */
export async function readAccesses(session: Session, sql: string): Promise<Map<string, Access> | undefined> {
  const { plans } = await serialize(session, sql, true);
  if (!plans) return undefined;
  const accesses = new Map<string, Access>();
  const visit = (node: Operator, filtersAbove: readonly Operator[]): void => {
    const table = node.type === 'LOGICAL_GET' ? node.function_data?.table : undefined;
    if (table !== undefined) {
      const access = accessOf(node, filtersAbove);
      const earlier = accesses.get(table);
      // A CTE that was inlined twice reads its table twice, perhaps under different filters.
      accesses.set(
        table,
        earlier ? { columns: new Set([...earlier.columns, ...access.columns]), predicates: [] } : access,
      );
    }
    for (const child of node.children ?? [])
      visit(child, node.type === 'LOGICAL_FILTER' ? [node, ...filtersAbove] : []);
  };
  for (const plan of plans) visit(plan, []);
  return accesses;
}

function accessOf(get: Operator, filtersAbove: readonly Operator[]): Access {
  const names = get.names ?? [];
  // An index too large for a number is the row id, which stands for "no column".
  const read = (get.column_indexes ?? []).map(({ index, index_type }) => ({
    name: typeof index === 'number' ? names[index] : undefined,
    whole: index_type === 'FULL_READ',
  }));
  const tableFilters = get.table_filters?.filters ?? [];
  const predicates = tableFilters.flatMap(({ key, value }) =>
    filterTerms(value, { kind: 'column', name: names[key]! }),
  );

  let inputs = read.map(({ name, whole }): Term => (name !== undefined && whole ? { kind: 'column', name } : OPAQUE));
  const project = (map: readonly number[] | undefined): Term[] =>
    map?.map((index) => inputs[index] ?? OPAQUE) ?? inputs;
  inputs = project(get.projection_ids);
  for (const filter of filtersAbove) {
    predicates.push(...(filter.expressions ?? []).map((expression) => toTerm(expression, inputs)));
    inputs = project(filter.projection_map);
  }
  const columns = [...read.flatMap(({ name }) => name ?? []), ...tableFilters.map(({ key }) => names[key]!)];
  return { columns: new Set(columns), predicates: predicates.flatMap(conjunctsOf) };
}

function filterTerms(filter: TableFilter, column: Term): Term[] {
  switch (filter.filter_type) {
    case 'CONSTANT_COMPARISON':
      return [operatorTerm(filter.comparison_type!, [column, constantTerm(filter.constant!)])];
    case 'EXPRESSION_FILTER':
      return [toTerm(filter.expr!, [column])];
    case 'CONJUNCTION_AND':
      return filter.child_filters!.flatMap((child) => filterTerms(child, column));
    case 'STRUCT_EXTRACT': {
      const field: Term = { kind: 'text', value: filter.child_name ?? '' };
      return filterTerms(filter.child_filter!, { kind: 'call', name: 'struct_extract', operands: [column, field] });
    }
    case 'OPTIONAL_FILTER':
      // Only a hint: the condition itself is in a filter above.
      return [];
    default:
      return [filter.filter_type.startsWith('IS_') ? operatorTerm(filter.filter_type, [column]) : OPAQUE];
  }
}

function operatorTerm(type: string, operands: readonly Term[]): Term {
  if (type === 'OPERATOR_COALESCE') return { kind: 'call', name: 'coalesce', operands };
  const name = OPERATORS[type];
  return name === undefined ? OPAQUE : { kind: 'operator', name, operands };
}

function toTerm(bound: Bound, inputs: readonly Term[]): Term {
  const inner = (child: Bound | undefined): Term => toTerm(child!, inputs);
  switch (bound.expression_class) {
    case 'BOUND_REF':
      return inputs[bound.index!] ?? OPAQUE;
    case 'BOUND_CONSTANT':
      return constantTerm(bound.value!);
    case 'BOUND_CAST':
      return castTerm(bound, inner(bound.child));
    case 'BOUND_COMPARISON':
      return operatorTerm(bound.type, [inner(bound.left), inner(bound.right)]);
    case 'BOUND_CONJUNCTION':
    case 'BOUND_OPERATOR':
      return operatorTerm(bound.type, bound.children!.map(inner));
    case 'BOUND_BETWEEN':
      return operator(
        'AND',
        operator(bound.lower_inclusive ? '>=' : '>', inner(bound.input), inner(bound.lower)),
        operator(bound.upper_inclusive ? '<=' : '<', inner(bound.input), inner(bound.upper)),
      );
    case 'BOUND_FUNCTION':
      return functionTerm(bound, (bound.children ?? []).map(inner));
    default:
      return OPAQUE;
  }
}

function castTerm(bound: Bound, operand: Term): Term {
  const from = typeOf(bound.child!).id;
  const { id: to, type_info } = bound.return_type!;
  const isWidening = to === 'DECIMAL' && (from === 'DECIMAL' || isIntegerType(from));
  const dependsOnScale = from === 'DECIMAL' && to === 'VARCHAR';
  if (!isWidening && (type_info !== undefined || dependsOnScale)) return OPAQUE;
  return { kind: 'cast', operand, from, to, lenient: bound.try_cast === true };
}

/** A function can be called again by name unless binding moved some of its arguments into its own data. */
function functionTerm({ name = '', has_serialize, original_arguments }: Bound, operands: readonly Term[]): Term {
  if (/^[-+*%]$/.test(name)) return { kind: 'operator', name, operands };
  if (has_serialize || original_arguments || /^struct_(pack|insert|update)$|^to_json$|^json_/.test(name)) return OPAQUE;
  if (name === BARRIER && operands.length === 1) return OPAQUE;
  return { kind: /^\w+$/.test(name) ? 'call' : 'operator', name, operands };
}

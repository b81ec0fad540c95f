// Reads what DuckDB's optimized plan needs of each table. The format belongs to the pinned version.
import { type Bound, filterTerms, type TableFilter, toTerm } from './bound-expression.ts';
import { type Numeric, parseSerialized } from './serialized.ts';
import type { Session } from './session.ts';
import { conjunctsOf, OPAQUE, type Term } from './term.ts';

/** What a query needs of one table: no other column, and no row that fails one of these predicates. */
export interface Access {
  readonly columns: ReadonlySet<string>;
  readonly predicates: readonly Term[];
  /** Whether some later filter, which is not among them, drops more of the table's rows. */
  readonly isFilteredAgain?: boolean;
  /** Whether each row that passes them arrives, once, at the aggregate, sort or limit above. */
  readonly isDirect?: boolean;
  /** The keys of that sort. */
  readonly order?: readonly { readonly key: Term; readonly descending: boolean; readonly nullsFirst: boolean }[];
  /** A join in which only those rows matter that equal some row of another table in these pairs. */
  readonly match?: { readonly table: string; readonly pairs: readonly (readonly [own: Term, other: Term])[] };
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
  readonly orders?: readonly { readonly type: string; readonly null_order: string; readonly expression: Bound }[];
  readonly join_type?: string;
  readonly conditions?: readonly { readonly left: Bound; readonly right: Bound; readonly comparison: string }[];
}

interface Serialized {
  readonly plans?: readonly Operator[];
  readonly error_message?: string;
  readonly position?: string;
}

/** One table's rows, on their way up through filters and projections. */
interface Flow {
  readonly table: string;
  readonly columns: ReadonlySet<string>;
  readonly predicates: readonly Term[];
  /** What each of the operator's outputs is, in terms of the table's columns. */
  readonly outputs: readonly Term[];
  readonly stage: 'filtering' | 'projecting' | 'filtered again';
}

/** For each kind of join, the sides whose rows matter only if they match: 0 is the left, 1 the right. */
const MUST_MATCH: Readonly<Record<string, readonly number[]>> = {
  INNER: [0, 1],
  SEMI: [0, 1],
  RIGHT_SEMI: [0, 1],
  LEFT: [1],
  ANTI: [1],
  RIGHT: [0],
  RIGHT_ANTI: [0],
};

const CONSUMERS = /^LOGICAL_(AGGREGATE_AND_GROUP_BY|ORDER_BY|LIMIT)$/;

export async function serializePlan(session: Session, sql: string, optimize: boolean): Promise<Serialized> {
  const query = `SELECT json_serialize_plan(?::VARCHAR, optimize := ${optimize}, skip_null := true, skip_empty := true)`;
  const [[json]] = (await session.rows(query, [sql])) as [[string]];
  // DuckDB cuts the text short at a constant that holds a zero byte, such as a BIT.
  return json.endsWith('}') ? (parseSerialized(json) as Serialized) : {};
}

/**
 * What the optimized query needs of each table, by name; a table that is missing is not needed at all. Undefined if
 * DuckDB cannot serialize this plan.
 */
export async function readAccesses(session: Session, sql: string): Promise<Map<string, Access> | undefined> {
  // The binder prepares some joins for the optimizer only if that is on.
  await session.run('PRAGMA enable_optimizer');
  const { plans } = await serializePlan(session, sql, true);
  await session.run('PRAGMA disable_optimizer');
  if (!plans) return undefined;
  const accesses = new Map<string, Access>();

  const end = (flows: readonly (Flow | undefined)[], consumer: Operator): void =>
    flows.forEach((flow, side) => {
      if (!flow) return;
      const earlier = accesses.get(flow.table);
      // A CTE that was inlined twice reads its table twice, perhaps under different filters.
      const both = earlier && {
        columns: new Set([...earlier.columns, ...flow.columns]),
        predicates: [],
        isFilteredAgain: true,
      };
      accesses.set(flow.table, both ?? accessOf(flow, consumer, side, flows[1 - side]));
    });
  const visit = (node: Operator): Flow | undefined => {
    const flows = (node.children ?? []).map(visit);
    const [input] = flows;
    if (node.type === 'LOGICAL_GET' && node.function_data?.table !== undefined)
      return start(node, node.function_data.table);
    if (input && (node.type === 'LOGICAL_FILTER' || node.type === 'LOGICAL_PROJECTION')) return through(node, input);
    end(flows, node);
    return undefined;
  };
  end(plans.map(visit), { type: 'RESULT' });
  return accesses;
}

function picked(terms: readonly Term[], map: readonly number[] | undefined): readonly Term[] {
  return map?.map((index) => terms[index] ?? OPAQUE) ?? terms;
}

function start(get: Operator, table: string): Flow {
  const names = get.names ?? [];
  // An index too large for a number is the row id, which stands for "no column".
  const read = (get.column_indexes ?? []).map(({ index, index_type }) => ({
    name: typeof index === 'number' ? names[index] : undefined,
    whole: index_type === 'FULL_READ',
  }));
  const filters = get.table_filters?.filters ?? [];
  const terms = read.map(({ name, whole }): Term => (name !== undefined && whole ? { kind: 'column', name } : OPAQUE));
  return {
    table,
    columns: new Set([...read.flatMap(({ name }) => name ?? []), ...filters.map(({ key }) => names[key]!)]),
    predicates: filters.flatMap(({ key, value }) => filterTerms(value, { kind: 'column', name: names[key]! })),
    outputs: picked(terms, get.projection_ids),
    stage: 'filtering',
  };
}

function through(node: Operator, flow: Flow): Flow {
  const terms = (node.expressions ?? []).map((expression) => toTerm(expression, flow.outputs));
  if (node.type === 'LOGICAL_PROJECTION') {
    // Only columns are followed further, since terms built on terms could double at each level.
    const outputs = terms.map((term) =>
      (term.kind === 'cast' ? term.operand : term).kind === 'column' ? term : OPAQUE,
    );
    return { ...flow, outputs, stage: flow.stage === 'filtering' ? 'projecting' : flow.stage };
  }
  const outputs = picked(flow.outputs, node.projection_map);
  // The optimizer had a reason for leaving a filter above a projection.
  if (flow.stage !== 'filtering') return { ...flow, outputs, stage: 'filtered again' };
  return { ...flow, outputs, predicates: [...flow.predicates, ...terms] };
}

function accessOf(
  { columns, predicates, outputs, stage }: Flow,
  consumer: Operator,
  side: number,
  other?: Flow,
): Access {
  const mustMatch = consumer.type === 'LOGICAL_COMPARISON_JOIN' && MUST_MATCH[consumer.join_type!]?.includes(side);
  const equalities = (consumer.conditions ?? []).filter(({ comparison }) => comparison === 'COMPARE_EQUAL');
  return {
    columns,
    predicates: predicates.flatMap(conjunctsOf),
    isFilteredAgain: stage === 'filtered again',
    isDirect: stage !== 'filtered again' && CONSUMERS.test(consumer.type),
    order: consumer.orders?.map(({ type, null_order, expression }) => ({
      key: toTerm(expression, outputs),
      descending: type === 'DESCENDING',
      nullsFirst: null_order !== 'NULLS LAST',
    })),
    match:
      mustMatch && other
        ? {
            table: other.table,
            pairs: equalities.map(({ left, right }) => [
              toTerm(side ? right : left, outputs),
              toTerm(side ? left : right, other.outputs),
            ]),
          }
        : undefined,
  };
}

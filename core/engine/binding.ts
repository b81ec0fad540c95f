import { type BoundType, fieldNamesOf } from './bound-constant.ts';
import { type Bound, typeOf } from './bound-expression.ts';
import { serializePlan } from './bound-plan.ts';
import { withCqlTypeNames } from './failures.ts';
import { objectsIn } from './serialized.ts';
import type { Session } from './session.ts';
import { DURATION, hasFields, TIMEUUID } from './types.ts';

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
  /** Of a list, an array or a map, whose elements are its entries. */
  readonly element?: CastType;
  readonly fields: readonly { readonly name: string; readonly type: CastType }[];
}

export type Binding =
  | { readonly kind: 'bound'; readonly casts: readonly Cast[]; readonly ordersNested: boolean }
  | { readonly kind: 'failed'; readonly message: string; readonly location: number };

export async function readBinding(session: Session, sql: string): Promise<Binding> {
  const { plans, error_message = '', position } = await serializePlan(session, sql, false);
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

function castType(type: BoundType): CastType {
  const fields = fieldNamesOf(type);
  const name = hasFields(fields, TIMEUUID) ? 'timeuuid' : hasFields(fields, DURATION) ? 'duration' : type.id;
  const { alias, width = 0, scale = 0, child_type, child_types = [] } = type.type_info ?? {};
  return {
    name: alias || name,
    width,
    scale,
    element: child_type && castType(child_type),
    fields: child_types.map(({ first = '', second }) => ({ name: first, type: castType(second) })),
  };
}

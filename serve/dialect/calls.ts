// Calls of functions and operators. One of PostgreSQL's goes through a rule, or is refused. Any other is ringscan's own.
import { quoteName } from '../../core/names.ts';
import { columnRef, type Expression, type ExpressionOf, type Order } from '../../core/sql/syntax/syntax-tree.ts';
import { intervalOf } from '../types/times.ts';
import { AGGREGATES, type Aggregating } from './functions/aggregates.ts';
import { OPEN_ARRAY_RULES } from './functions/arrays.ts';
import { OPEN_CHOICE_RULES } from './functions/choices.ts';
import { OPEN_JSON_RULES } from './functions/json.ts';
import { NUMBER_FORMAT_RULES } from './functions/number-formats.ts';
import { NUMBER_RULES, OPEN_NUMBER_RULES } from './functions/numbers.ts';
import { PATTERN_RULES } from './functions/patterns.ts';
import { OPEN_SERIES_RULES } from './functions/series.ts';
import { Signatures } from './functions/signatures.ts';
import { OPEN_TEXT_RULES, TEXT_RULES } from './functions/texts.ts';
import { madeInterval, TIME_RULES } from './functions/times.ts';
import { isOwnFunction, type Operand, ownCall } from './own-functions.ts';
import { writtenName } from './respell.ts';
import { type Scope, type Translation, within } from './scope.ts';
import { convert } from './values/casts.ts';
import { groupable, noOperator, sortKeyOf } from './values/comparisons.ts';
import { typeOfOid } from './values/engine-types.ts';
import { fromText, literal } from './values/literals.ts';
import { plain } from './values/numerics.ts';
import {
  BOOL,
  describeType,
  elementOf,
  INT8,
  is,
  MOMENTS,
  OPAQUE,
  Refusal,
  refuse,
  type Value,
  VOLATILE,
} from './values/value.ts';

type Call = ExpressionOf<'FUNCTION'> | ExpressionOf<'WINDOW'>;
export type Translate = (node: Expression, scope: Scope) => Value;

const SIGNATURES = new Signatures(NUMBER_RULES, NUMBER_FORMAT_RULES, TEXT_RULES, PATTERN_RULES, TIME_RULES);
const OPEN_RULES = [
  OPEN_NUMBER_RULES,
  OPEN_ARRAY_RULES,
  OPEN_TEXT_RULES,
  OPEN_JSON_RULES,
  OPEN_CHOICE_RULES,
  OPEN_SERIES_RULES,
];
/** These would tell of the catalog's empty copies and its one connection, or give one value where each row needs its own. */
const NOT_CONSTANT =
  /^pg_|random|uuid|_to_xml|_agg$|^(currval|nextval|lastval|timeofday|set_config|txid_\w+|current_(query|schemas?|setting))$/;

const MAY_FAIL = /\bpostgres_(unless|compute|read)\(/;

// prettier-ignore
const BOUNDS: Readonly<Record<string, string>> = {
  UNBOUNDED_PRECEDING: 'UNBOUNDED PRECEDING', UNBOUNDED_FOLLOWING: 'UNBOUNDED FOLLOWING', CURRENT_ROW: 'CURRENT ROW',
  EXPR_PRECEDING: 'PRECEDING', EXPR_FOLLOWING: 'FOLLOWING',
};

/** In PostgreSQL, nulls come first in a descending order. */
export function directionOf({ type, null_order = 'ORDER_DEFAULT' }: Order): string {
  const isDescending = type === 'DESCENDING';
  const nulls =
    null_order === 'ORDER_DEFAULT' ? (isDescending ? 'NULLS FIRST' : 'NULLS LAST') : null_order.replace('_', ' ');
  return `${isDescending ? 'DESC' : 'ASC'} ${nulls}`;
}

export function callOf(node: Call, scope: Scope, translate: Translate, translation: Translation): Value {
  const { catalog = '', schema = '' } = node;
  const name = schema === 'main' && node.function_name === 'date_part' ? 'extract' : writtenName(node.function_name);
  const aggregate = Object.hasOwn(AGGREGATES, name) ? AGGREGATES[name] : undefined;
  // What a plain aggregate is given has not been grouped yet.
  const inner = aggregate && node.class === 'FUNCTION' ? { ...scope, grouped: undefined } : scope;
  const receiver = /^(|main|pg_catalog)$/.test(schema) ? [] : [columnRef(...[catalog, schema].filter(Boolean))];
  const extras = node.class === 'WINDOW' ? [node.offset_expr ?? [], node.default_expr ?? []].flat() : [];

  const operands: Operand[] = [];
  for (const child of [...receiver, ...node.children, ...extras])
    operands.push(
      child.class === 'LAMBDA'
        ? lambdaOf(child, operands[0], inner, translate)
        : { ...translate(child, inner), name: child.alias },
    );
  const aggregating = aggregatingOf(node, operands, inner, translate, translation);
  const isPlain = operands.every((each) => !each.name && !each.parameters && !is(each, 'opaque'));

  if (name === 'make_interval') return madeInterval(operands, translation);
  if (aggregate) {
    if (node.class === 'FUNCTION') scope.onAggregate?.();
    const value = isPlain || name === 'count' ? aggregate(aggregating, translation) : undefined;
    if (value) return value;
  } else if (isPlain || Object.hasOwn(OPEN_CHOICE_RULES, name)) {
    const value = node.class === 'FUNCTION' ? ofPostgres(name, operands, translation) : undefined;
    if (value) return value;
  }

  if (isOwnFunction(name, operands, translation))
    return ownCall(name, operands, aggregating.call, node.class === 'WINDOW', scope, translation);
  if (!/^\w/.test(name)) throw noOperator(name, ...operands);
  const advice = operands.some((each) => is(each, 'opaque')) ? 'Cast its arguments.' : '';
  return (
    (!aggregate && evaluated(name, operands, translation)) ||
    refuse(`${name}(${operands.map(({ type }) => describeType(type)).join(', ')})`, advice)
  );
}

function ofPostgres(name: string, operands: Value[], translation: Translation): Value | undefined {
  try {
    for (const rules of OPEN_RULES) {
      const value = Object.hasOwn(rules, name) ? rules[name]!(operands, translation) : undefined;
      if (value) return value;
    }
    return SIGNATURES.call(name, operands, translation);
  } catch (error) {
    const value = error instanceof Refusal ? evaluated(name, operands, translation) : undefined;
    if (value) return value;
    throw error;
  }
}

/** What has only constants for operands, PostgreSQL itself can work out. In VALUES it takes no aggregate, nor what gives rows. */
function evaluated(name: string, operands: readonly Operand[], translation: Translation): Value | undefined {
  if (
    !/^\w+$/.test(name) ||
    NOT_CONSTANT.test(name) ||
    operands.some(({ constant, type }) => constant === undefined || type.own)
  )
    return undefined;
  const list = operands.map(
    ({ name: label, type }, at) =>
      `${label ? `${quoteName(label)} => ` : ''}$${at + 1}${type.name === 'unknown' ? '' : `::${describeType(type)}`}`,
  );
  const { oid, text } = translation.evaluate(
    `(VALUES (${/^(greatest|least)$/.test(name) ? name : `pg_catalog.${quoteName(name)}`}(${list.join(', ')})))`,
    operands.map(({ constant }) => constant as string | null),
  );
  const type = typeOfOid(oid);
  if (type && text !== null && !type.isArray && /^(json|time|date|interval)/.test(type.name))
    return fromText(text, type.name, translation);
  return type && literal(text, type, translation);
}

/** Its first parameter is an element of the list before it. */
function lambdaOf(
  { lhs, expr }: ExpressionOf<'LAMBDA'>,
  list: Value | undefined,
  scope: Scope,
  translate: Translate,
): Operand {
  const names = (lhs.class === 'FUNCTION' ? lhs.children : [lhs]).map((each) =>
    each.class === 'COLUMN_REF' ? each.column_names[0]! : refuse('This lambda'),
  );
  const element = list?.type.isArray ? elementOf(list.type) : OPAQUE;
  const columns = names.map((name) => ({
    name,
    value: { sql: quoteName(name), type: names.length === 1 ? element : OPAQUE },
  }));
  const { sql, type } = plain(translate(expr, within(scope, { relations: [], columns })));
  return { sql, type, parameters: names.map(quoteName).join(', ') };
}

function aggregatingOf(
  node: Call,
  operands: Value[],
  scope: Scope,
  translate: Translate,
  translation: Translation,
): Aggregating {
  const condition = node.class === 'FUNCTION' ? node.filter : node.filter_expr;
  const test = condition && convert(translate(condition, scope), BOOL, translation).sql;
  const filter = test ? ` FILTER (WHERE ${test})` : '';
  // The engine computes an operand in the rows that FILTER leaves out too.
  const guarded = (value: Value): Value =>
    test && MAY_FAIL.test(value.sql) && value.constant === undefined && !VOLATILE.test(test)
      ? { sql: `CASE WHEN ${test} THEN ${value.sql} END`, type: value.type }
      : value;
  const orders = (node.class === 'FUNCTION' ? node.order_bys.orders : (node.arg_orders ?? [])).map((order) => ({
    value: translate(order.expression, scope),
    direction: directionOf(order),
  }));
  const over = node.class === 'WINDOW' ? windowOf(node, scope, translate, translation) : '';
  const nulls = node.class === 'WINDOW' && node.ignore_nulls ? ' IGNORE NULLS' : '';
  return {
    operands: operands.map(guarded),
    orders,
    isDistinct: node.distinct,
    call(
      name,
      list,
      {
        isDistinct = node.distinct,
        order = orders.map(({ value, direction }) => `${keyOf(value)} ${direction}`).join(', '),
      } = {},
    ) {
      return `${name}(${isDistinct ? 'DISTINCT ' : ''}${list}${order && ` ORDER BY ${order}`}${nulls})${filter}${over}`;
    },
  };
}

/** A bare constant would be taken for a column's number, or refused. */
export function keyOf(value: Value): string {
  return value.constant === undefined ? sortKeyOf(value) : `coalesce(${value.sql}, NULL)`;
}

export function keyText(value: Value, sqlOf: (value: Value) => string): string {
  return value.constant === undefined ? sqlOf(value) : keyOf(value);
}

function windowOf(node: ExpressionOf<'WINDOW'>, scope: Scope, translate: Translate, translation: Translation): string {
  const partitions = node.partitions.map((each) => groupable(translate(each, scope)).sql);
  const keys = node.orders.map(({ expression }) => translate(expression, scope));
  const unit = /_(ROWS|RANGE|GROUPS)$/.exec(node.start)?.[1] ?? /_(ROWS|RANGE|GROUPS)$/.exec(node.end)?.[1] ?? 'ROWS';
  const offsetOf = (given: Expression): string => {
    const [offset, key] = [translate(given, scope), keys[0]];
    if (offset.constant === null && offset.parameter === undefined) refuse('A frame with a null offset');
    if (offset.constant?.startsWith('-')) refuse('A frame with a negative offset');
    if (/^\s*\+?(nan|inf)/i.test(offset.constant ?? '')) refuse('A frame with an offset that is not finite');
    if (unit !== 'RANGE' || !key) return convert(offset, INT8, translation).sql;
    if (!is(key, ...MOMENTS))
      return sortKeyOf(key) === key.sql && !is(key, 'float4')
        ? (is(offset, 'unknown') ? convert(offset, key.type, translation) : plain(offset)).sql
        : refuse('This RANGE');
    const { sql, constant } = convert(offset, { name: 'interval' }, translation);
    const { months, days } = constant ? intervalOf(constant) : { months: 1, days: 1 };
    return is(key, 'timestamptz') &&
      translation.zone.seconds !== 0 &&
      (months || (days && translation.zone.seconds === undefined))
      ? refuse(
          'A RANGE of days or months in this time zone',
          "Write it in hours, or order by the time AT TIME ZONE '...'.",
        )
      : sql;
  };
  const bound = (kind: string, offset: Expression | null): string =>
    `${offset ? `${offsetOf(offset)} ` : ''}${BOUNDS[kind.replace(/_(ROWS|RANGE|GROUPS)$/, '')]}`;
  const exclusion = node.exclude_clause === 'NO_OTHER' ? '' : ` EXCLUDE ${node.exclude_clause.replace('_', ' ')}`;
  const isUsual = node.start === 'UNBOUNDED_PRECEDING' && node.end === 'CURRENT_ROW_RANGE' && !exclusion;
  const clauses = [
    partitions.length > 0 ? `PARTITION BY ${partitions.join(', ')}` : [],
    keys.length > 0
      ? `ORDER BY ${keys.map((key, at) => `${keyOf(key)} ${directionOf(node.orders[at]!)}`).join(', ')}`
      : [],
    isUsual
      ? []
      : `${unit} BETWEEN ${bound(node.start, node.start_expr)} AND ${bound(node.end, node.end_expr)}${exclusion}`,
  ];
  return ` OVER (${clauses.flat().join(' ')})`;
}

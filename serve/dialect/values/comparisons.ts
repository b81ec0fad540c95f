// Comparing and ordering, once both sides have the type that PostgreSQL gives them.
import { SqlError, STATES } from '../../sql-error.ts';
import { commonType, convert, refuseUntypedTime, widens } from './casts.ts';
import type { Context } from './context.ts';
import { spanOf } from './intervals.ts';
import { comparable, isText, orderOf, plain } from './numerics.ts';
import {
  BOOL,
  describeType,
  elementOf,
  filled,
  FLOAT8,
  is,
  NUMBERS,
  refuse,
  shared,
  type Type,
  type Value,
  VOLATILE,
} from './value.ts';

const EQUALITIES = /^(=|<>|IS (NOT )?DISTINCT FROM)$/;
const LOCAL_TIME = /^\s*\d{4}-\d+-\d+[\sT\d:.]*$/;

/** The type that an operator gives both. Unlike in a CASE, a real meets any other number as a double. */
export function operandType(a: Value, b: Value, operator: string): Type {
  const areNumbers = [a, b].every((each) => is(each, ...NUMBERS));
  if (areNumbers && a.type.name !== b.type.name && [a, b].some((each) => is(each, 'float4'))) return FLOAT8;
  if (![a, b].some((each) => is(each, 'opaque')) && !widens(a.type, b.type) && !widens(b.type, a.type))
    throw noOperator(operator, a, b);
  // A literal meets a timeuuid or an inet as that type.
  const known = [a, b].filter(({ type }) => type.name !== 'unknown');
  return commonType(known, operator);
}

export function noOperator(operator: string, ...operands: Value[]): SqlError {
  const [first, second] = operands.map(({ type }) => describeType(type));
  const written = second === undefined ? `${operator} ${first}` : `${first} ${operator} ${second}`;
  return new SqlError(STATES.unknownFunction, `operator does not exist, or is not supported: ${written}. Add a cast.`);
}

/** SQL that sorts as the value does. */
export function sortKeyOf(value: Value): string {
  if (isText(value)) return orderOf(value);
  if (value.type.name === 'jsonb' || value.type.name === 'json')
    refuse('Sorting by a map, a user type or JSON', 'Sort by a part of it.');
  return is(value, 'interval') ? spanOf(value.sql) : value.sql;
}

/** A value that is equal in the engine wherever it is in PostgreSQL, to group by. */
export function groupable(value: Value): Value {
  const { name, own } = value.type;
  if ((name === 'json' || name === 'jsonb') && !own) refuse('Comparing JSON', 'Compare its text, which ->> gives.');
  return plain(value);
}

/** SQL for both, to stand on either side of the operator. */
export function compared(operator: string, a: Value, b: Value, context: Context): [string, string] {
  if (is(a, 'record') && is(b, 'record') && a.items && a.items.length === b.items?.length) {
    const pairs = a.items.map((item, at) => compared(operator, item, b.items![at]!, context));
    return [0, 1].map((side) => `row(${pairs.map((pair) => pair[side]).join(', ')})`) as [string, string];
  }
  const isLocal = (value: Value): boolean =>
    is(value, 'date', 'timestamp') || (is(value, 'unknown') && LOCAL_TIME.test(value.constant ?? ''));
  if (context.zone.seconds !== 0 && [a, b].some((each) => is(each, 'opaque')) && [a, b].some(isLocal))
    refuseUntypedTime();
  // The engine's maps are equal only if their entries are in one order.
  if ([a, b].some(({ type }) => type.own?.includes('MAP(')) && [a, b].some(({ constant }) => constant?.includes(',')))
    refuse('Comparing a map with a constant of several entries', "Compare its parts, as m ->> 'key'.");
  // The planner compares its own types with others: a timeuuid with a uuid, and a duration with an interval.
  const isOwn =
    [a, b].some(({ type }) => type.own) && [a, b].every(({ type }) => type.name !== 'unknown' && !type.isArray);
  const type = isOwn ? undefined : operandType(a, b, operator);
  const [left, right] = [a, b].map((each) => (type ? convert(each, type, context) : each)) as [Value, Value];
  if (is(left, 'numeric') && is(right, 'numeric')) return comparable(left, right);
  if (!EQUALITIES.test(operator) || is(left, 'interval'))
    return [sortKeyOf(left), right.type.own || left.type.own ? right.sql : sortKeyOf(right)];
  return [groupable(left).sql, groupable(right).sql];
}

export function compare(operator: string, a: Value, b: Value, context: Context): Value {
  const [left, right] = compared(operator, a, b, context);
  return { sql: `(${left} ${operator} ${right})`, type: BOOL };
}

/** `operator` is IN or NOT IN. As in PostgreSQL, several constants take one type with the subject. */
export function among(operator: string, subject: Value, items: readonly Value[], context: Context): Value {
  // The engine computes the subject for each item.
  if (VOLATILE.test(subject.sql)) {
    if (is(subject, 'record') || items.some(({ constant }) => constant === undefined))
      refuse('This IN of a random value');
    return {
      sql: shared([subject.sql], (sql) => among(operator, { sql, type: subject.type }, items, context).sql),
      type: BOOL,
    };
  }
  const constants = items.filter(({ constant }) => constant !== undefined);
  const isAlike =
    constants.length > 1 &&
    !subject.type.own &&
    constants.every(({ type }) => widens(type, subject.type) || widens(subject.type, type));
  const type = isAlike ? commonType([subject, ...constants], 'IN') : undefined;
  const typed = items.map((item) => (type && item.constant !== undefined ? convert(item, type, context) : item));
  const pairs = typed.map((item) => compared('=', subject, item, context));
  const lists = new Map<string, string[]>();
  for (const [left, right] of pairs) (lists.get(left) ?? lists.set(left, []).get(left)!).push(right);
  const tests = [...lists].map(([left, rights]) => `${left} ${operator} (${rights.join(', ')})`);
  return { sql: `(${tests.join(operator === 'IN' ? ' OR ' : ' AND ')})`, type: BOOL };
}

/** `subject operator ANY (array)`. */
export function withAny(operator: string, subject: Value, given: Value, context: Context): Value {
  const wanted: Type = { ...(is(subject, 'unknown') ? { name: 'text' } : subject.type), isArray: true };
  const array = is(given, 'unknown') ? convert(given, { ...wanted, own: undefined }, context) : given;
  if (!array.type.isArray) throw new SqlError(STATES.typeMismatch, 'op ANY/ALL (array) requires array on right side');
  const element: Value = { sql: '"#item"', type: elementOf(array.type) };
  if (array.constant === null) return { sql: 'CAST(NULL AS BOOLEAN)', type: BOOL };
  if (array.items?.length === 0) return { sql: 'false', type: BOOL };
  // As IN, a list of keys becomes lookups.
  if (array.items && operator === '=') {
    const items = array.items.map((item): Value =>
      subject.type.own && is(given, 'unknown')
        ? { ...item, type: { name: 'unknown' }, sql: item.constant === null ? 'NULL' : item.sql }
        : { ...item, constant: undefined },
    );
    return among('IN', subject, items, context);
  }
  const own = is(subject, 'unknown') ? convert(subject, element.type, context) : subject;
  const sql = shared([own.sql, array.sql], (each, list) => {
    const test = compare(operator, { ...own, sql: each, forms: undefined }, element, context).sql;
    const verdicts = `list_transform(${list}, lambda "#item": ${test})`;
    return filled('CASE WHEN list_contains(@1, true) THEN true WHEN list_count(@1) = len(@1) THEN false END', verdicts);
  });
  return { sql, type: BOOL };
}

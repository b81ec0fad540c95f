// The names that PostgreSQL gives to columns without an alias: `count` for count(*), where DuckDB has `count_star()`.
import { sameName } from '../../core/names.ts';
import { digits, type Numeric } from '../../core/sql/syntax/serialized.ts';
import { type Expression, expressionsIn, isA, isSelect, type Query } from '../../core/sql/syntax/syntax-tree.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { RESPELT_NUMBER, writtenName } from './respell.ts';
import { columnNameOf } from './type-names.ts';
import type { Value } from './values/value.ts';

/** The parser puts what has a syntax of its own into the schema `main`. */
// prettier-ignore
const SYNTAX: Readonly<Record<string, string | undefined>> = {
  date_part: 'extract', trim: 'btrim', ltrim: 'ltrim', rtrim: 'rtrim', substring: 'substring', position: 'position',
  timezone: 'timezone', overlay: 'overlay', row: 'row',
};
const RENAMED = new Map(
  Object.entries({ count_star: 'count', quantile_cont: 'percentile_cont', quantile_disc: 'percentile_disc' }),
);
const OPERATORS: Readonly<Record<string, string | undefined>> = {
  OPERATOR_COALESCE: 'coalesce',
  ARRAY_CONSTRUCTOR: 'array',
  GROUPING_FUNCTION: 'grouping',
};

export function columnName(item: Expression): string {
  return item.alias || (firmName(item) ?? weakName(item) ?? '?column?');
}

/** A cast or a CASE passes this on. */
function firmName(item: Expression): string | undefined {
  switch (item.class) {
    case 'COLUMN_REF':
      return item.column_names.at(-1);
    case 'CAST':
      return firmName(item.child);
    case 'COLLATE':
      return firmName(item.child);
    case 'CASE':
      return firmName(item.else_expr);
    case 'OPERATOR':
      if (item.type === 'STRUCT_EXTRACT')
        return (item.children[1] as { value: { value: string } } & Expression).value.value;
      return /^ARRAY_(EXTRACT|SLICE)$/.test(item.type) ? firmName(item.children[0]!) : OPERATORS[item.type];
    case 'SUBQUERY':
      return item.subquery_type === 'SCALAR'
        ? firstName(item.subquery.node)
        : item.subquery_type === 'EXISTS'
          ? 'exists'
          : undefined;
    case 'WINDOW':
    case 'FUNCTION': {
      const [name, { children }] = [writtenName(item.function_name), item];
      // That is how the parser reads INTERVAL '1.5' DAY.
      if (isInterval(item)) return undefined;
      if ('schema' in item && item.schema === 'main') return SYNTAX[name];
      if (name.startsWith('quantile') && children.length > 1) return name;
      return /^\w+$/.test(name) && name !== RESPELT_NUMBER ? (RENAMED.get(name) ?? name) : undefined;
    }
    default:
      return undefined;
  }
}

function weakName(item: Expression): string | undefined {
  if (item.class === 'CASE') return 'case';
  if (isInterval(item)) return 'interval';
  if (item.class === 'OPERATOR' && /^ARRAY_(EXTRACT|SLICE)$/.test(item.type)) return weakName(item.children[0]!);
  if (item.class === 'COLLATE') return weakName(item.child);
  // The parser makes a cast of `true`.
  const isTruth = item.class === 'CAST' && item.cast_type.id === 'BOOLEAN' && typeof item.query_location !== 'number';
  return item.class === 'CAST' && !isTruth ? columnNameOf(item) : undefined;
}

function isInterval(item: Expression): boolean {
  const [amount] = item.class === 'FUNCTION' && /^to_\w+s$/.test(item.function_name) ? item.children : [];
  return amount?.class === 'CAST' && (typeof amount.query_location !== 'number' || amount.cast_type.id === 'DOUBLE');
}

function firstName(query: Query): string | undefined {
  if (!isSelect(query)) return firstName(query.left);
  const [item] = query.select_list as [Expression];
  // That is how the parser reads ARRAY(SELECT ...).
  if (
    expressionsIn(item).some(isA('POSITIONAL_REFERENCE')) ||
    (item.class === 'CASE' && typeof item.query_location !== 'number')
  )
    return 'array';
  return item.class === 'STAR' ? undefined : columnName(item);
}

/** The column of the result that a number or a bare name stands for. */
export function placeIn(node: Expression, names: readonly string[], values?: readonly Value[]): number | undefined {
  if (node.class === 'CONSTANT' && /^(INTEGER|BIGINT)$/.test(node.value.type.id)) {
    const position = Number(digits(node.value.value as Numeric));
    if (position >= 1 && position <= names.length) return position - 1;
    throw new SqlError(STATES.invalidQuery, `position ${position} is not in select list`);
  }
  if (node.class !== 'COLUMN_REF' || node.column_names.length > 1) return undefined;
  const [name] = node.column_names as [string];
  const places = names.flatMap((each, at) =>
    (names.includes(name) ? each === name : sameName(each, name) && !values) ? at : [],
  );
  if (new Set(places.map((at) => values?.[at]!.sql ?? at)).size > 1)
    throw new SqlError(STATES.ambiguousColumn, `"${name}" is ambiguous`);
  return places[0];
}

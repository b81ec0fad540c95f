// DuckDB knows neither CQL's types nor that a decimal's scale is provisional here. Its binder shows where each would
// matter, and this module spells out the right conversion at that place in the query.
import { RingscanError } from '../../../errors.ts';
import { quoteName } from '../../../names.ts';
import type { BoundQuery, Cast } from '../../../sql/bound/binding.ts';
import type { Session } from '../../../sql/session.ts';
import { type Template, withTemplates } from '../../../sql/syntax/parser.ts';
import { objectsIn } from '../../../sql/syntax/serialized.ts';
import {
  type Expression,
  type ExpressionOf,
  isA,
  isExpression,
  isSelect,
  isTableRef,
  type Query,
  textOf,
} from '../../../sql/syntax/syntax-tree.ts';
import { INSTANT } from '../../meanings.ts';
import { isText, withProperText } from './as-text.ts';
import { COLUMN_DIGITS } from './hidden-scale.ts';
import type { Reconciled } from './reconcile.ts';
import { refuseTimeAsTimeuuid, valueOfText } from './text-literals.ts';
import { operandsOf, withTwins } from './twins.ts';
import { isLiteral, typedLiteral } from './typed-literal.ts';

/** DuckDB turns a decimal with more digits into a float by arithmetic that can miss the nearest one. */
const EXACT_DIGITS: Readonly<Record<string, number>> = { FLOAT: 7, DOUBLE: 15 };

interface Conversion {
  readonly cast: Cast;
  /** Whether the query asked for it, and whether with TRY_CAST. */
  readonly isExplicit: boolean;
  readonly isLenient?: boolean;
}

/** A query that does not bind is returned as it is, for the caller to report. */
export async function withConversionsSpelled(
  session: Session,
  { query, binding }: Reconciled,
  readsDecimals: boolean,
): Promise<Query> {
  if (binding.kind === 'failed') return query;
  refuseUnconvertedJoins(query, binding);
  return spellOut(session, query, binding, readsDecimals);
}

function spellOut(session: Session, query: Query, binding: BoundQuery, readsDecimals: boolean): Promise<Query> {
  const nodesAt = new Map<unknown, Expression>();
  const coalescesOf = new Map<unknown, Expression>();
  const expressions = objectsIn(query).filter(isExpression);
  for (const node of expressions) {
    nodesAt.set(node.query_location, node);
    if (node.type === 'OPERATOR_COALESCE')
      for (const each of operandsOf(node)) coalescesOf.set(each.query_location, node);
  }
  // An item that GROUP BY names by its position is bound at the offset of that number.
  for (const { group_expressions, select_list } of objectsIn(query).filter(isSelect)) {
    for (const key of group_expressions.filter(isA('CONSTANT'))) {
      const item = select_list[Number(key.value.value) - 1];
      if (item && key.value.type.id !== 'VARCHAR' && !select_list.some(isA('STAR')))
        nodesAt.set(key.query_location, item);
    }
  }
  // Where the alias of a cast is used, the binder puts a copy of that cast, which is converted where it is written.
  const aliasedCasts = new Set(
    expressions.filter(isA('CAST')).map(({ alias, cast_type }) => `${alias.toLowerCase()} ${cast_type.id}`),
  );
  const isCopyOfItem = ({ to, column = '', isOfCast }: Cast, node: Expression): boolean => {
    const used = node.class === 'CAST' ? innermostAlike(node).child : node;
    const name = used.class === 'COLUMN_REF' ? used.column_names.join('.').toLowerCase() : undefined;
    return name !== undefined && !isOfCast && column.toLowerCase() !== name && aliasedCasts.has(`${name} ${to.name}`);
  };
  const casts = new Map<Expression, Cast[]>();
  for (const found of binding.casts) {
    const node = nodesAt.get(found.location ?? NaN) ?? coalescesOf.get(found.argumentLocation ?? NaN);
    if (node && !isCopyOfItem(found, node)) casts.set(node, [...(casts.get(node) ?? []), found]);
  }

  const explicit = new Map<Expression, Conversion>();
  const implicit = new Map<Expression, Conversion>();
  for (const [node, own] of withTwins(query, binding, casts)) {
    for (const cast of own) {
      const isExplicit = node.class === 'CAST' && node.cast_type.id === cast.to.name && !cast.isOfCast;
      const acting = isExplicit ? innermostAlike(node) : undefined;
      if (acting) explicit.set(acting.child, { cast, isExplicit, isLenient: acting.try_cast });
      else implicit.set(node, { cast, isExplicit });
    }
  }

  const templates = new Map<Expression, string | Template>();
  for (const [operand, { cast, isExplicit, isLenient }] of [...withTwins(query, binding, explicit), ...implicit]) {
    const template = conversion(cast, operand, { isExplicit, readsDecimals });
    const mustNotFail = isLenient && isLiteral(operand);
    if (typeof template === 'string') templates.set(operand, mustNotFail ? `TRY(${template})` : template);
    else if (template && !mustNotFail) templates.set(operand, template);
  }
  return withTemplates(session, query, templates);
}

/** A cast to the type that its operand has is dropped, and lends its offset to the one within. */
function innermostAlike(node: ExpressionOf<'CAST'>): ExpressionOf<'CAST'> {
  const { child } = node;
  const isAlike = child.class === 'CAST' && JSON.stringify(child.cast_type) === JSON.stringify(node.cast_type);
  return isAlike ? innermostAlike(child) : node;
}

/** What to put in place of the operand, which is `$1`. */
function conversion(
  { from, to }: Cast,
  operand: Expression,
  { isExplicit, readsDecimals }: { isExplicit: boolean; readsDecimals: boolean },
): string | Template | undefined {
  if (to.name === 'timeuuid') refuseTimeAsTimeuuid(textOf(operand));
  if (['VARCHAR', 'UUID'].includes(from.name) && to.name === 'timeuuid') return 'as_timeuuid($1)';
  if (from.name === 'timeuuid' && to.name === 'UUID') return withProperText(from, '$1', false);
  if (from.name === 'INTERVAL' && to.name === 'duration') return 'as_duration($1)';
  if (from.name === 'DOUBLE' && to.name === 'VARCHAR') return 'double_text($1)';
  if (isText(to)) {
    const scaleIsWritten = operand.class === 'CONSTANT' || operand.class === 'CAST';
    return withProperText(from, '$1', readsDecimals && !scaleIsWritten);
  }
  const text = textOf(operand);
  if (text !== undefined) return valueOfText(text, to.name, isExplicit);
  // Text that comes from VALUES, a CTE or a column is only known as the query runs.
  if (from.name === 'VARCHAR' && /^(DATE|TIMESTAMP(_[MN]?S(EC)?)?)$/.test(to.name)) return 'without_offset($1)';
  if (from.name === 'VARCHAR' && to.name === INSTANT) return 'with_bare_offset($1)';
  if (from.name === 'VARCHAR' && to.name === 'BLOB' && !isExplicit) return 'escaped_if_hex($1)';
  if (to.element && from.element?.name === 'VARCHAR' && isLiteral(operand)) return typedLiteral(operand, to);

  const isLong = from.name === 'HUGEINT' || (from.name === 'DECIMAL' && from.width > EXACT_DIGITS[to.name]!);
  if (operand.class === 'CONSTANT' && to.name in EXACT_DIGITS && isLong)
    return `CAST(CAST($1 AS VARCHAR) AS ${to.name})`;
  // These would be rounded to whatever scale a scan had seen.
  const hasNoScale = ['VARCHAR', 'FLOAT', 'DOUBLE'].includes(from.name);
  const meetsColumn = readsDecimals && !isExplicit && to.name === 'DECIMAL' && to.width >= COLUMN_DIGITS;
  return hasNoScale && meetsColumn ? 'CAST(CAST($1 AS VARCHAR) AS DECIMAL(38, 18))' : undefined;
}

/** DuckDB's own cast would fail, or take the text `0xcafe` for six bytes. */
function needsConversion({ from, to }: Cast): boolean {
  return to.name === 'timeuuid' ? /^(UUID|VARCHAR)$/.test(from.name) : to.name === 'BLOB' && from.name === 'VARCHAR';
}

/** A join by USING has no operands that a conversion could be written around. */
function refuseUnconvertedJoins(query: Query, { casts }: BoundQuery): void {
  const unfit = casts.find((cast) => cast.location === undefined && cast.column !== undefined && needsConversion(cast));
  const isByName = (node: object): boolean =>
    isTableRef(node) && node.type === 'JOIN' && (node.using_columns.length > 0 || node.ref_type === 'NATURAL');
  if (!unfit || !objectsIn(query).some(isByName)) return;
  const problem = `A join by the name ${quoteName(unfit.column!)} cannot compare ${unfit.from.name} with ${unfit.to.name}`;
  throw new RingscanError('INVALID_QUERY', `${problem}. Write its condition with ON.`);
}

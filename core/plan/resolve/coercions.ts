// DuckDB knows neither CQL's types nor that a decimal's scale is provisional here. Its binder shows where each would
// matter, and this module spells out the right conversion at that place in the query.
import { isIntegerType } from '../../engine/bound-constant.ts';
import { type Cast, readBinding } from '../../engine/binding.ts';
import { quoteText } from '../../engine/literals.ts';
import { fillTemplate, parse, parseExpressions, print } from '../../engine/parser.ts';
import { objectsIn, rewrite, rewriteChildren } from '../../engine/serialized.ts';
import type { Session } from '../../engine/session.ts';
import { call, cast, type Expression, isExpression, named, type Query, textOf } from '../../engine/syntax-tree.ts';
import { DURATION, spellType } from '../../engine/types.ts';
import { RingscanError } from '../../errors.ts';
import { formatDecimal, parseDecimal } from '../../values/decimal.ts';
import { nominalSpan, parseDuration } from '../../values/duration.ts';
import { isText, withProperText } from './as-text.ts';
import { withScaleHidden } from './hidden-scale.ts';

/** Types that DuckDB will not compare, and a conversion that brings both to one. */
const RECONCILIATIONS: readonly (readonly [RegExp, RegExp, (operand: Expression) => Expression])[] = [
  [/\btimeuuid\b/, /\b(UUID|VARCHAR)\b/, (operand) => call('as_timeuuid', operand)],
  [/\bduration\b/, /\bINTERVAL\b/, (operand) => call('nominal_span', operand)],
  [/\bTIME_NS\b/, /\bTIME\b/, (operand) => cast(operand, 'TIME_NS')],
];

const MOST_RECONCILIATIONS = 100;
/** A cast inside a macro is located in the macro's own text. This keeps the query's offsets beyond all such. */
const PADDING = ' '.repeat(16_384);
const HAS_TIME = /\d:\d\d/;
const ENDS_IN_OFFSET = /\d:\d\d[\d:.]*\s*[+-]\d\d?(:?\d\d)?\s*$/;

export interface Coerced {
  readonly query: Query;
  /** Whether it puts structs or lists in order with `<` and its kin. */
  readonly ordersNested: boolean;
}

/** A query that does not bind is returned as it is, for the caller to report. */
export async function coerce(session: Session, original: Query, readsDecimals: boolean): Promise<Coerced> {
  let query = readsDecimals ? await withScaleHidden(session, original) : original;
  for (let round = 0; round < MOST_RECONCILIATIONS; round++) {
    // The binder's locations are offsets in this text, so the tree must be parsed from it.
    const sql = PADDING + (await print(session, query));
    query = await parse(session, sql);
    const binding = await readBinding(session, sql);
    if (binding.kind === 'bound') {
      return {
        query: await spellOut(session, query, binding.casts, readsDecimals),
        ordersNested: binding.ordersNested,
      };
    }
    const reconciled = reconcile(query, binding.message, binding.location);
    if (!reconciled) break;
    query = reconciled;
  }
  return { query, ordersNested: false };
}

function reconcile(query: Query, message: string, location: number): Query | undefined {
  const [, , convert] = RECONCILIATIONS.find(([a, b]) => a.test(message) && b.test(message)) ?? [];
  if (!convert || !/^Cannot (compare|mix) values/.test(message)) return undefined;
  const operands = new Set<object>(
    objectsIn(query).flatMap((node) =>
      isExpression(node) && node.query_location === location ? operandsOf(node) : [],
    ),
  );
  if (operands.size === 0) return undefined;
  return rewrite(query, (node) => (operands.has(node) ? convert(node as Expression) : undefined));
}

function operandsOf(node: Expression): readonly Expression[] {
  if (node.class === 'COMPARISON') return [node.left, node.right];
  if (node.class === 'BETWEEN') return [node.input, node.lower, node.upper];
  return node.class === 'OPERATOR' && node.type.endsWith('_IN') ? node.children : [];
}

async function spellOut(
  session: Session,
  query: Query,
  casts: readonly Cast[],
  readsDecimals: boolean,
): Promise<Query> {
  const nodesAt = new Map(
    objectsIn(query).flatMap((node) => (isExpression(node) ? [[node.query_location, node] as const] : [])),
  );
  const templates = new Map<object, string>();
  for (const found of casts) {
    const node = found.location === undefined ? undefined : nodesAt.get(found.location);
    if (!node) continue;
    const operand = node.class === 'CAST' && node.cast_type.id === found.to.name ? node.child : node;
    const template = conversion(found, operand, { isExplicit: operand !== node, readsDecimals });
    if (template !== undefined) templates.set(operand, template);
  }

  const parsed = await parseExpressions(session, [...templates.values()]);
  const replacements = new Map([...templates.keys()].map((node, index) => [node, parsed[index]!]));
  const replace = (node: object): object | undefined => {
    const template = replacements.get(node);
    if (!template) return undefined;
    const operand = rewriteChildren(node as Expression, replace);
    return named(fillTemplate(template, [operand]), operand.alias);
  };
  return rewrite(query, replace);
}

/** What to put in place of the operand, which is `$1`. */
function conversion(
  { from, to }: Cast,
  operand: Expression,
  { isExplicit, readsDecimals }: { isExplicit: boolean; readsDecimals: boolean },
): string | undefined {
  if (['VARCHAR', 'UUID'].includes(from.name) && to.name === 'timeuuid') return 'as_timeuuid($1)';
  if (from.name === 'timeuuid' && to.name === 'UUID') return withProperText(from, '$1', false);
  if (from.name === 'INTERVAL' && to.name === 'duration') return 'as_duration($1)';
  if (isText(to)) {
    const scaleIsWritten = operand.class === 'CONSTANT' || operand.class === 'CAST';
    return withProperText(from, '$1', readsDecimals && !scaleIsWritten);
  }
  const text = textOf(operand);
  return text === undefined || isExplicit ? undefined : literalFor(text, to.name);
}

/** Where DuckDB would round a text literal to fit the other side, ignore a part of it, or not understand it. */
function literalFor(text: string, type: string): string | undefined {
  if (type === 'DECIMAL' || isIntegerType(type)) {
    const number = parseDecimal(text.trim());
    return number && (type === 'DECIMAL' || number.scale > 0) ? formatDecimal(number) : undefined;
  }
  if (type === 'TIMESTAMP' || type === 'DATE') {
    if (ENDS_IN_OFFSET.test(text)) return `CAST(TIMESTAMPTZ ${quoteText(withSeconds(text))} AS TIMESTAMP)`;
    return type === 'DATE' && HAS_TIME.test(text) ? 'CAST($1 AS TIMESTAMP)' : undefined;
  }
  if (type !== 'duration') return undefined;
  const duration = parseDuration(text);
  if (!duration)
    throw new RingscanError('INVALID_VALUE', `'${text}' is not a duration. Write one as CQL does: '1d12h30m'.`);
  const fields = [nominalSpan(duration), duration.months, duration.days, duration.nanoseconds];
  return `CAST(row(${fields.join(', ')}) AS ${spellType(DURATION)})`;
}

/** CQL takes an offset straight after the minutes, and DuckDB does not. */
function withSeconds(timestamp: string): string {
  return timestamp.replace(/([ T]\d\d?:\d\d)\s*(?=[+-])/, '$1:00');
}

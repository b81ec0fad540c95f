// To DuckDB a TIMESTAMP is a local time, so `ts AT TIME ZONE 'Asia/Tokyo'` asks which instant that is in Tokyo. But
// Cassandra's is an instant, and the question is what Tokyo's clocks showed. So an instant gets DuckDB's type for one:
//
//   ts AT TIME ZONE 'Asia/Tokyo'
//   CAST(ts AS TIMESTAMPTZ) AT TIME ZONE 'Asia/Tokyo'
//
// `ts AT TIME ZONE 'UTC'` does just that already, and stays. A literal without an offset stays a local time. Text that is
// cast as the query runs may be either, so each value decides.
import { RingscanError } from '../../../errors.ts';
import type { BoundQuery } from '../../../sql/bound/binding.ts';
import type { Session } from '../../../sql/session.ts';
import { fillTemplate, parseExpressions, printForBinding } from '../../../sql/syntax/parser.ts';
import { rewrite, rewriteChildren } from '../../../sql/syntax/serialized.ts';
import {
  call,
  cast,
  constant,
  type Expression,
  type ExpressionOf,
  isA,
  isExpression,
  named,
  type Query,
  textOf,
} from '../../../sql/syntax/syntax-tree.ts';
import { exactType } from '../../../sql/types.ts';
import { INSTANT, type Meanings } from '../../meanings.ts';
import { type Reconciled, reconciled } from './reconcile.ts';
import { instantText } from './text-literals.ts';
import { twinNumbers } from './twins.ts';

const UTC = /^(etc\/)?(utc|uct|gmt([+-]?0)?|z|zulu|universal|greenwich)$/i;
/** These give a TIMESTAMP that is an instant: each counts from 1970, or reads a timeuuid. */
const GIVES_INSTANT = /^(totimestamp|expiry_time|epoch_ms|make_timestamp(_[mn]s)?)$/i;
const TIMESTAMP = /^TIMESTAMP(_[MN]?S(EC)?)?$/;

/** Of a zone, a cast, and the text that it casts. */
const BY_VALUE = `CASE WHEN states_offset($3)
  THEN CAST(timezone($1, CAST($2 AS TIMESTAMPTZ)) AS TIMESTAMPTZ) ELSE timezone($1, $2) END`;

function isConversion(node: object): node is ExpressionOf<'FUNCTION'> {
  return isA('FUNCTION')(node) && /^timezone$/i.test(node.function_name) && node.children.length === 2;
}

function isToUtc({ children }: ExpressionOf<'FUNCTION'>): boolean {
  return UTC.test(textOf(children[0]!) ?? '');
}

export async function withLocalTimes(session: Session, real: Reconciled, meanings: Meanings): Promise<Query> {
  const { query } = real;
  const numbers = twinNumbers(query, (node) => isConversion(node) && !isToUtc(node));
  if (numbers.size === 0) return query;

  const labelOf = (node: object): string | undefined =>
    numbers.has(node as Expression) ? `#zone${numbers.get(node as Expression)}` : undefined;
  const givenInstants = async (texts?: ReadonlySet<object>): Promise<Set<string | undefined> | undefined> => {
    const { binding } = await reconciled(session, await meanings.told(withInstantsTold(real, labelOf, texts)));
    const calls = binding.kind === 'bound' ? binding.calls.filter(({ name }) => name === 'timezone') : undefined;
    return (
      calls &&
      new Set(
        calls
          .map(({ inputs }) => inputs())
          .flatMap(([zone, time]) => (time?.type.name === INSTANT ? [zone!.text] : [])),
      )
    );
  };
  const instants = await givenInstants();
  if (!instants && real.binding.kind === 'failed') return query;
  if (!instants) {
    const advice = "Say which is meant, as in ts AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Tokyo', in a query of its own.";
    throw new RingscanError(
      'UNSUPPORTED',
      `It is not clear whether AT TIME ZONE is given a local time here. ${advice}`,
    );
  }

  const texts = castsOfText(real);
  const otherwise = texts.size > 0 ? await givenInstants(texts) : instants;
  const open = [...numbers.keys()].filter((node) => otherwise?.has(labelOf(node)) !== instants.has(labelOf(node)));
  // A value can decide only where its text is at hand. Further on, one that is an instant must fail.
  const isDirect = open.every((node) => texts.has((node as ExpressionOf<'FUNCTION'>).children[1]!));
  const [byValue] = await parseExpressions(session, open.length > 0 ? [BY_VALUE] : []);
  const replace = (node: object): object | undefined => {
    if (!isDirect && texts.has(node)) {
      const inner = rewriteChildren(node as ExpressionOf<'CAST'>, replace);
      return { ...inner, child: call('as_local_text', inner.child) };
    }
    if (!isConversion(node)) return undefined;
    const [zone, time] = rewrite(node.children, replace) as [Expression, Expression];
    if (instants.has(labelOf(node))) return { ...node, children: [zone, cast(cast(time, 'TIMESTAMP'), INSTANT)] };
    if (!isDirect || !open.includes(node)) return { ...node, children: [zone, time] };
    return named(fillTemplate(byValue!, [zone, time, (time as ExpressionOf<'CAST'>).child]), node.alias);
  };
  return rewrite(query, replace);
}

/** The casts to TIMESTAMP of text that is known only as the query runs. */
function castsOfText({ query, binding }: Reconciled): Set<object> {
  const casts = binding.kind === 'bound' ? binding.casts : [];
  const locations = new Set<unknown>(
    casts.filter(({ from }) => from.name === 'VARCHAR').map(({ location }) => location),
  );
  const numbers = twinNumbers(
    query,
    (node) => node.class === 'CAST' && TIMESTAMP.test(node.cast_type.id) && node.child.class !== 'CONSTANT',
  );
  const bound = new Set([...numbers].flatMap(([node, number]) => (locations.has(node.query_location) ? number : [])));
  return new Set([...numbers.keys()].filter((node) => bound.has(numbers.get(node)!)));
}

/** The types of the query's columns with instants and addresses told apart, for a later job that reads its result. */
export async function meaningsOfResult(
  session: Session,
  real: Reconciled,
  meanings: Meanings,
): Promise<string[] | undefined> {
  const told = await meanings.told(withInstantsTold(real, () => undefined));
  const columns = await session.describe(await printForBinding(session, told)).catch(() => undefined);
  return columns?.map(({ type }) => exactType(type));
}

/** The query with each expression that makes an instant giving one by its type, and with some zones replaced. */
function withInstantsTold(
  { query, binding }: Reconciled,
  zoneFor: (node: Expression) => string | undefined,
  textsOfInstants: ReadonlySet<object> = new Set(),
): Query {
  const keepsTimestamp = keepersOfTimestamps(query, binding.kind === 'bound' ? binding : undefined);
  const replace = (node: object): object | undefined => {
    if (!isExpression(node)) return undefined;
    const told = (expression: Expression): Expression => named(expression, node.alias);
    if (node.class === 'CAST' && TIMESTAMP.test(node.cast_type.id)) {
      if (textsOfInstants.has(node)) return told(cast(rewrite(node.child, replace), INSTANT));
      if (node.child.class !== 'CONSTANT') return told(call('same_kind_of_time', rewrite(node.child, replace)));
      return instantText(textOf(node.child) ?? '') ? told(cast(node.child, INSTANT)) : node;
    }
    if (node.class !== 'FUNCTION') return undefined;
    const inner = rewriteChildren(node, replace);
    if (GIVES_INSTANT.test(node.function_name) && node.children.length === 1)
      return told(call('as_instant', named(inner, '')));
    if (!isConversion(node)) return inner;
    if (isToUtc(node)) return keepsTimestamp(node) ? told(cast(inner.children[1]!, INSTANT)) : inner;
    const zone = zoneFor(node);
    return zone === undefined ? inner : { ...inner, children: [constant(zone), inner.children[1]!] };
  };
  return rewrite(query, replace);
}

/** Tells the conversions to UTC that are given a TIMESTAMP, and so give an instant. */
function keepersOfTimestamps(query: Query, binding: BoundQuery | undefined): (node: Expression) => boolean {
  const locations = new Set<unknown>(
    (binding?.calls ?? [])
      .filter(({ name, inputs }) => name === 'timezone' && inputs()[1]?.type.name === 'TIMESTAMP')
      .map(({ location }) => location),
  );
  const numbers = twinNumbers(query, isConversion);
  const keepers = new Set(
    [...numbers].filter(([node]) => locations.has(node.query_location)).map(([, number]) => number),
  );
  return (node) => keepers.has(numbers.get(node)!);
}

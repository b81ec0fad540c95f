// To DuckDB a TIMESTAMP is a local time, so `ts AT TIME ZONE 'Asia/Tokyo'` asks which instant that is in Tokyo. But
// Cassandra's is an instant, and the question is what Tokyo's clocks showed. So an instant gets DuckDB's type for one:
//
//   ts AT TIME ZONE 'Asia/Tokyo'
//   CAST(ts AS TIMESTAMPTZ) AT TIME ZONE 'Asia/Tokyo'
//
// `ts AT TIME ZONE 'UTC'` does just that already, and stays. A literal without an offset stays a local time.
import type { BoundQuery } from '../../engine/binding.ts';
import { printForBinding } from '../../engine/parser.ts';
import { rewrite, rewriteChildren } from '../../engine/serialized.ts';
import type { Session } from '../../engine/session.ts';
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
} from '../../engine/syntax-tree.ts';
import { exactType } from '../../engine/types.ts';
import { RingscanError } from '../../errors.ts';
import { INSTANT, type Meanings } from './meanings.ts';
import { type Reconciled, reconciled } from './reconcile.ts';
import { instantText } from './text-literals.ts';
import { twinNumbers } from './twins.ts';

const UTC = /^(etc\/)?(utc|uct|gmt([+-]?0)?|z|zulu|universal|greenwich)$/i;
/** These give a TIMESTAMP that is an instant: each counts from 1970, or reads a timeuuid. */
const GIVES_INSTANT = /^(totimestamp|epoch_ms|make_timestamp(_[mn]s)?)$/i;
const TIMESTAMP = /^TIMESTAMP(_[MN]?S(EC)?)?$/;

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

  const marked = withInstantsTold(real, (node) => (numbers.has(node) ? `#zone${numbers.get(node)}` : undefined));
  const { binding } = await reconciled(session, await meanings.told(marked));
  if (binding.kind === 'failed' && real.binding.kind === 'failed') return query;
  if (binding.kind === 'failed') {
    const advice = "Say which is meant, as in ts AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Tokyo', in a query of its own.";
    throw new RingscanError(
      'UNSUPPORTED',
      `It is not clear whether AT TIME ZONE is given a local time here. ${advice}`,
    );
  }
  const instants = new Set(
    binding.calls.flatMap(({ name, inputs }) => {
      const [zone, time] = name === 'timezone' ? inputs() : [];
      return time?.type.name === INSTANT ? [zone!.text] : [];
    }),
  );
  const replace = (node: object): object | undefined => {
    if (!isConversion(node) || !instants.has(`#zone${numbers.get(node)}`)) return undefined;
    const [zone, time] = rewrite(node.children, replace) as [Expression, Expression];
    return { ...node, children: [zone, cast(cast(time, 'TIMESTAMP'), INSTANT)] };
  };
  return rewrite(query, replace);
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
function withInstantsTold({ query, binding }: Reconciled, zoneFor: (node: Expression) => string | undefined): Query {
  const keepsTimestamp = keepersOfTimestamps(query, binding.kind === 'bound' ? binding : undefined);
  const replace = (node: object): object | undefined => {
    if (!isExpression(node)) return undefined;
    const told = (expression: Expression): Expression => named(expression, node.alias);
    if (node.class === 'CAST' && TIMESTAMP.test(node.cast_type.id)) {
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

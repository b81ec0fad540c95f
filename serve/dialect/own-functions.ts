// The functions that PostgreSQL lacks mean what they do in `ringscan query`. The engine says what type they give.
import { quoteName } from '../../core/names.ts';
import { INSTANT } from '../../core/plan/meanings.ts';
import type { Aggregating } from './functions/aggregates.ts';
import type { Scope, Translation } from './scope.ts';
import { convert, refuseUntypedTime } from './values/casts.ts';
import { engineTypeOf, typeOfEngine } from './values/engine-types.ts';
import { plain } from './values/numerics.ts';
import { INT4, INT8, is, OPAQUE, type Type, type Value } from './values/value.ts';

export interface Operand extends Value {
  /** Set if it is given by name. */
  readonly name?: string;
  /** Set if it is the body of a lambda. */
  readonly parameters?: string;
}

const OWN_OPERATORS = ['//', '**', '~~~', '<->', '<=>'];
/** PostgreSQL has these names, but not with so many arguments. */
// prettier-ignore
const OWN_ARITIES = [
  'to_date/1', 'mode/1', 'quantile_cont/2', 'quantile_disc/2', 'string_agg/1', 'array_length/1', 'encode/1', 'decode/1',
  'min/2', 'max/2', 'make_timestamp/1', 'make_date/1', 'unnest/2',
];
/** Or not with such a first argument. These do the same to any type, so they can also take one that is not known. */
const OWN_FOR: Readonly<Record<string, readonly string[]>> = {
  ...Object.fromEntries(
    ['+', '-', '*', 'min', 'max', 'sum', 'abs', 'unnest', 'lag', 'lead', 'first_value', 'last_value'].map((name) => [
      name,
      ['opaque'],
    ]),
  ),
  round: ['float8', 'float4'],
  sum: ['bool', 'opaque'],
  length: ['array', 'jsonb'],
  cardinality: ['jsonb'],
  unnest: ['jsonb', 'opaque'],
  array_agg: ['jsonb', 'record', 'opaque'],
  '->': ['text'],
  '->>': ['text'],
};
const GIVES_INSTANT =
  /^(totimestamp|blob_?as_?timestamp|dateof|currenttimestamp|to_utc_timestamp|epoch_ms|make_timestamp(_[mn]s)?)$/;
/** These take an instant as the connection's clock shows it, as `extract` does. */
const READS_CLOCK =
  /^(strftime|date_?(diff|sub)|datepart|last_day|century|decade|(iso)?year|quarter|month|week|day|hour|minute|isodow|(day|month)name|dayof\w+|week(day|ofyear)|yearweek)$/;
/** Of a column that is no collection. */
const CELL_FACTS: Readonly<Record<string, Type>> = {
  writetime: INT8,
  maxwritetime: INT8,
  ttl: INT4,
  expires_at: { name: 'timestamptz' },
};
/** The grammar has these, and no function does. */
const SYNTAX =
  /^(extract|nullif|greatest|least|trim|(not_)?i?like_escape|quantile_(cont|disc)|current_(date|timestamp)|localtime(stamp)?)$/;

export function isOwnFunction(name: string, operands: readonly Operand[], { functionNames }: Translation): boolean {
  const kinds = operands.map(({ type }) => (type.isArray ? 'array' : type.name));
  const types = Object.hasOwn(OWN_FOR, name) ? OWN_FOR[name]! : [];
  if (types.includes(kinds[0]!) || (types.includes('opaque') && kinds.includes('opaque'))) return true;
  if (OWN_ARITIES.includes(`${name}/${operands.length}`)) return true;
  return /^\w/.test(name) ? !functionNames.has(name) && !SYNTAX.test(name) : OWN_OPERATORS.includes(name);
}

export function ownCall(
  name: string,
  given: readonly Operand[],
  call: Aggregating['call'],
  isWindow: boolean,
  scope: Scope,
  translation: Translation,
): Value {
  const readsClock = translation.zone.seconds !== 0 && READS_CLOCK.test(name);
  if (readsClock && given.some((each) => is(each, 'opaque'))) refuseUntypedTime();
  const operands = given.map((each): Operand =>
    readsClock && is(each, 'timestamptz')
      ? convert(each, { name: 'timestamp' }, translation)
      : { ...each, ...plain(each) },
  );
  const written = (sqls: readonly string[], write: (name: string, list: string) => string): string => {
    if (!/^\w/.test(name))
      return `(${sqls.length === 1 ? `${name} ` : ''}${sqls.map((sql) => `(${sql})`).join(` ${name} `)})`;
    const list = operands.map(({ name: label, parameters }, at) =>
      parameters ? `lambda ${parameters}: ${sqls[at]}` : label ? `${quoteName(label)} := ${sqls[at]}` : sqls[at]!,
    );
    return write(quoteName(name), list.join(', '));
  };
  const sql = written(
    operands.map((each) => each.sql),
    call,
  );
  if (Object.hasOwn(CELL_FACTS, name))
    return {
      sql,
      type: operands.every((each) => !each.type.isArray && !is(each, 'jsonb', 'opaque')) ? CELL_FACTS[name]! : OPAQUE,
    };
  if (operands.some((each) => is(each, 'opaque', 'record'))) return { sql, type: OPAQUE };

  // Each column is stood in for by a null of its type. An instant is told from a local time if the function lets it be.
  const probed = (marksInstants: boolean): string | undefined => {
    const columns = operands.map(({ type }, at) => `CAST(NULL AS ${engineTypeOf(type, marksInstants)}) AS c${at}`);
    const probes = operands.map((each, at) =>
      each.constant !== undefined && !is(each, 'timestamptz') ? each.sql : `c${at}`,
    );
    const expression = written(probes, (own, list) => `${own}(${list})${isWindow ? ' OVER ()' : ''}`);
    return translation.probe(`SELECT ${expression} FROM (SELECT ${[...columns, 1].join(', ')})`);
  };
  const hasInstants = operands.some(({ type }) => engineTypeOf(type, true).includes(INSTANT));
  const spelling = (hasInstants ? probed(true) : undefined) ?? probed(false);
  if (spelling === undefined) return { sql, type: OPAQUE };
  if (!isWindow && translation.isAggregate(name)) scope.onAggregate?.();
  const type = typeOfEngine(spelling === 'TIMESTAMP' && GIVES_INSTANT.test(name) ? INSTANT : spelling);
  if (type.digits === 'stored') return { sql, type: { ...type, digits: 'unsure' } };
  const isMoment = type.name === 'timestamptz' || type.name === 'timestamp';
  return { sql: isMoment ? `postgres_read(${sql}, CAST(NULL AS ${engineTypeOf(type)}))` : sql, type };
}

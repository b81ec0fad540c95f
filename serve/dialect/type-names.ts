// The casts that a query writes.
import type { ExpressionOf } from '../../core/sql/syntax/syntax-tree.ts';
import { RESPELT_TYPE } from './respell.ts';
import type { Translation } from './scope.ts';
import { convert } from './values/casts.ts';
import { typeOfEngine } from './values/engine-types.ts';
import { MICROS } from './values/intervals.ts';
import { plain, rounded } from './values/numerics.ts';
import { arrayOf, filled, is, OPAQUE, refuse, unless, type Type, type Value } from './values/value.ts';

interface Written {
  readonly id: string;
  readonly type_info?: {
    readonly name?: string;
    readonly width?: number;
    readonly scale?: number;
    readonly child_type?: Written;
  } | null;
}

// prettier-ignore
const NAMES: Readonly<Record<string, Type['name']>> = {
  BOOLEAN: 'bool', SMALLINT: 'int2', INTEGER: 'int4', BIGINT: 'int8', FLOAT: 'float4', DOUBLE: 'float8', DECIMAL: 'numeric',
  VARCHAR: 'text', BLOB: 'bytea', DATE: 'date', TIME: 'time', TIMESTAMP: 'timestamp', 'TIMESTAMP WITH TIME ZONE': 'timestamptz',
  INTERVAL: 'interval', UUID: 'uuid', json: 'json', jsonb: 'jsonb', numeric: 'numeric', varchar: 'text',
  bool: 'bool', time: 'time', timestamp: 'timestamp', timestamptz: 'timestamptz',
};
/** What TRY_CAST makes of a type that was respelt. */
const TRIED: Partial<Record<Type['name'], string>> = { numeric: 'DOUBLE', bool: 'BOOLEAN', text: 'VARCHAR' };
/** PostgreSQL has none of these. */
const OWN = /^(U?TINYINT|U(SMALL|BIG)INT|UINTEGER|U?HUGEINT|BIGNUM|TIME_NS|STRUCT|MAP|UNION|ENUM|ARRAY|VARIANT)$/;

/** As the parser or `respelled` has it, with any length apart. */
function nameOf({ id, type_info }: Written): [name: string, length?: number] {
  const [name = '', length] = (id === 'UNBOUND' ? type_info!.name!.replace(RESPELT_TYPE, '') : id).split(/_(?=\d+$)/);
  return [name, length === undefined ? undefined : Number(length)];
}

/** What PostgreSQL calls a column that is a cast of a nameless value. */
export function columnNameOf({ cast_type }: ExpressionOf<'CAST'>): string | undefined {
  const [name] = nameOf((cast_type as Written).type_info?.child_type ?? cast_type);
  return /^(varchar|inet|name)$/.test(name) ? name : NAMES[name];
}

/** Undefined if it is not one of PostgreSQL's that ringscan has. */
export function typeNamed(written: Written): Type | undefined {
  const name = NAMES[nameOf(written)[0]];
  if (written.id !== 'LIST') return name && { name };
  const element = typeNamed(written.type_info!.child_type!);
  return element && !element.isArray ? arrayOf(element) : undefined;
}

export function castOf(node: ExpressionOf<'CAST'>, value: Value, translation: Translation): Value {
  const written = node.cast_type as Written;
  const element = written.type_info?.child_type ?? written;
  const [name, length] = nameOf(element);
  const type = typeNamed(written);
  // An inet is served as text, and the planner reads any spelling of one.
  if (
    /^(inet|name)$/.test(name) &&
    element === written &&
    (is(value, 'text') || (is(value, 'unknown') && !value.constant?.includes('/')))
  )
    return value;
  if (node.try_cast || (!type && (OWN.test(name) || written.id === 'ARRAY'))) {
    const sql = translation.embed({
      ...node,
      alias: '',
      child: translation.nodeOf(plain(value).sql),
      ...(written.id === 'UNBOUND' && type && { cast_type: { id: TRIED[type.name] ?? refuse(`TRY_CAST to ${name}`) } }),
    });
    if (written.id === 'DECIMAL') return { sql, type: { name: 'numeric', digits: written.type_info!.scale } };
    return { sql, type: written.type_info || name.includes('ZONE') ? OPAQUE : typeOfEngine(written.id) };
  }
  if (!type) return refuse(`The type ${name.toLowerCase()}`, name === 'char' ? 'Use varchar.' : '');

  const converted = convert(value, type, translation);
  const { width, scale } = element.type_info ?? {};
  if (length === undefined && width === undefined) return converted;
  if (type.isArray) return refuse('An array of a type with a length or a precision');
  if (length !== undefined)
    return { sql: type.name === 'text' ? `left(${converted.sql}, ${length})` : toPrecision(converted, length), type };
  return rounded({ sql: rounded(converted, scale!, width).sql, type: converted.type }, scale!);
}

/** PostgreSQL rounds a half away from its own epoch, which is midnight for a time and the year 2000 for a timestamp. An infinity stays. */
function toPrecision(value: Value, places: number): string {
  if (places >= 6) return value.sql;
  const micros = is(value, 'time') ? filled(MICROS, value.sql) : `(epoch_us(${value.sql}) - 946684800000000)`;
  const change = filled(`CAST(round(CAST(@1 AS HUGEINT), ${places - 6}) AS BIGINT) - @1`, micros);
  const moved = `(${value.sql} + to_microseconds(${change}))`;
  return is(value, 'time')
    ? unless(`${micros} + ${change} = 86400000000`, 'unsupported', 'A time would be rounded to 24:00', moved)
    : `coalesce(${moved}, ${value.sql})`;
}

// The functions of CQL and Spark whose names DuckDB leaves free, each as what it stands for. docs/sql.md lists them.
// One of DuckDB's own is replaced here too.
import type { Session } from '../../../sql/session.ts';
import { fillTemplate, parseExpressions } from '../../../sql/syntax/parser.ts';
import { objectsIn, rewrite } from '../../../sql/syntax/serialized.ts';
import { type ExpressionOf, isA, named, type Query } from '../../../sql/syntax/syntax-tree.ts';

const TO_DATE = 'CAST(totimestamp($1) AS DATE)';
const TO_MILLIS = 'epoch_ms(totimestamp($1))';
const MIN_TIMEUUID = "timeuuid_at(totimestamp($1), 0, '8080-808080808080')";
const MAX_TIMEUUID = "timeuuid_at(totimestamp($1), 9999, '7f7f-7f7f7f7f7f7f')";

const fromBits = (type: string, size: number): string => `CAST(blob_bits($1, ${size}) AS ${type})`;
const UUID = 'CAST(CAST(blob_bits($1, 16) AS BLOB) AS UUID)';

/** By CQL's type, the value that Cassandra encodes as a blob. */
const FROM_BLOB = {
  ...{ tinyint: fromBits('TINYINT', 1), smallint: fromBits('SMALLINT', 2), int: fromBits('INTEGER', 4) },
  ...{ bigint: fromBits('BIGINT', 8), counter: fromBits('BIGINT', 8) },
  ...{ float: fromBits('FLOAT', 4), double: fromBits('DOUBLE', 8), boolean: `(${fromBits('TINYINT', 1)} <> 0)` },
  ...{ uuid: UUID, timeuuid: `as_timeuuid(${UUID})`, timestamp: `totimestamp(${fromBits('BIGINT', 8)})` },
  date: `(DATE '1970-01-01' + CAST(CAST(${fromBits('UINTEGER', 4)} AS BIGINT) - ${2 ** 31} AS INTEGER))`,
  time: `time_of_day(${fromBits('BIGINT', 8)})`,
  ...{ text: 'decode($1)', varchar: 'decode($1)', ascii: 'decode($1)' },
};

/** By name and number of arguments. */
const DEFINITIONS = new Map(
  Object.entries({
    'todate/1': TO_DATE,
    'to_date/1': TO_DATE,
    'tounixtimestamp/1': TO_MILLIS,
    'to_unix_timestamp/1': TO_MILLIS,
    'unixtimestampof/1': TO_MILLIS,
    'dateof/1': 'totimestamp($1)',
    'mintimeuuid/1': MIN_TIMEUUID,
    'min_timeuuid/1': MIN_TIMEUUID,
    'maxtimeuuid/1': MAX_TIMEUUID,
    'max_timeuuid/1': MAX_TIMEUUID,
    'currenttimestamp/0': 'totimestamp(now())',
    'currentdate/0': 'today()',
    'textasblob/1': 'encode($1)',
    ...Object.fromEntries(
      Object.entries(FROM_BLOB).flatMap(([type, sql]) =>
        [`blobas${type}/1`, `blob_as_${type}/1`].map((name) => [name, sql] as const),
      ),
    ),
    'expires_at/1': 'expiry_time("#expiry"($1))',
    'explode/1': 'unnest($1)',
    'nvl/2': 'coalesce($1, $2)',
    'unix_timestamp/1': 'CAST(floor(epoch(totimestamp($1))) AS BIGINT)',
    'from_unixtime/1': "strftime(make_timestamp(CAST(trunc($1) AS BIGINT) * 1000000), '%Y-%m-%d %H:%M:%S')",
    'from_utc_timestamp/2': 'timezone($2, CAST(totimestamp($1) AS TIMESTAMPTZ))',
    'to_utc_timestamp/2': 'totimestamp(instant_in($2, totimestamp($1)))',
  }),
);

function definitionOf(node: object): string | undefined {
  if (!isA('FUNCTION')(node)) return undefined;
  const key = `${node.function_name.toLowerCase()}/${node.children.length}`;
  return key === 'round/2' && mayRoundWhole(node) ? 'round_in_range($1, $2)' : DEFINITIONS.get(key);
}

/** Whether it could round to tens or more. */
function mayRoundWhole({ children: [value, places] }: ExpressionOf<'FUNCTION'>): boolean {
  if (value!.class === 'CONSTANT' && value!.value.is_null) return false;
  return places!.class !== 'CONSTANT' || Number(places!.value.value) < 0;
}

export function isAddedFunction(node: object): boolean {
  return definitionOf(node) !== undefined;
}

export async function withAddedFunctions(session: Session, query: Query): Promise<Query> {
  const texts = [...new Set(objectsIn(query).flatMap((node) => definitionOf(node) ?? []))];
  const templates = await parseExpressions(session, texts);
  const replace = (node: object): object | undefined => {
    const template = templates[texts.indexOf(definitionOf(node) ?? '')];
    const { children, alias } = node as ExpressionOf<'FUNCTION'>;
    return template && named(fillTemplate(template, rewrite(children, replace)), alias);
  };
  return texts.length > 0 ? rewrite(query, replace) : query;
}

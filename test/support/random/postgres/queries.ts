// Random queries in PostgreSQL's dialect, each with one determined answer.
import { dice } from '../dice.ts';
import { expression, fill, formOf, typeIn, varying } from './expressions.ts';
import { AGGREGATES, forms, GROUP_AGGREGATES } from './grammar.ts';

const ZONES = [
  ...['UTC', 'UTC', 'Asia/Tokyo', 'America/New_York', 'America/New_York', 'Europe/London', 'Asia/Kolkata'],
  ...['Australia/Lord_Howe', 'GMT-05:45'],
];
const TOLERANCES = { exact: 0, inexact: 1e-9, real: 1e-5 };

/** Either engine may skip an operand of these, and so never meet its error. */
const LAZY = /\b(CASE|coalesce|nullif|greatest|least|AND|OR|IN|ANY|ALL|NULL|SELECT)\b/;

const exact = (sql) => ({ sql, tolerance: 0 });
const listOf = (items) => items.map(({ sql }) => sql).join(', ');
const shallow = (scope) => ({ ...scope, depth: scope.roll.chance(0.35) ? 1 : 0 });
const deep = (scope) => ({ ...scope, depth: scope.roll.pick([1, 1, 1, 1, 1, 2, 2, 3]) });
const tableOf = ({ roll }) => roll.pick(['t', 't', 't', 't', 't', 't', 'u', 'u', 'u', 'extremes']);
const few = ({ roll }, make) => Array.from({ length: roll.pick([1, 1, 1, 2, 2, 3]) }, make);
const maybe = (scope, chance, form) => (scope.roll.chance(chance) ? fill(scope, form) : '');
const where = (scope, chance) => (scope.roll.chance(chance) ? ` WHERE ${expression(deep(scope), 'bool')}` : '');
const limit = (scope) =>
  maybe(
    scope,
    0.5,
    ' {{LIMIT @small|LIMIT 5|LIMIT @small OFFSET @small|OFFSET 3|FETCH FIRST 4 ROWS ONLY|LIMIT ALL|LIMIT 0}}',
  );

/** The first columns must tell apart any two rows that differ. */
function orderBy(scope, columns) {
  const keys = Array.from({ length: columns }, (_, at) => fill(scope, `${at + 1}@direction`));
  return ` ORDER BY ${keys.join(', ')}${limit(scope)}`;
}

function item(scope) {
  return scope.roll.choose(
    [30, () => exact(expression(deep(scope), 'any'))],
    [5, () => exact(expression(deep(scope), 'text'))],
    [4, () => exact(expression(deep(scope), 'bool'))],
    [1, () => exact(expression({ ...scope, depth: 0 }, 'any'))],
    [1, () => exact(expression(deep(scope), 'other'))],
    [1, () => ({ sql: expression(deep(scope), 'inexact'), tolerance: TOLERANCES.inexact })],
  );
}

function aggregate(scope, isWindow = false) {
  const from = (grammar, kind, filter) => () => ({
    sql: fill(shallow(scope), formOf(scope, grammar[kind])) + maybe(deep(scope), filter, ' FILTER (WHERE @bool)'),
    tolerance: TOLERANCES[kind],
  });
  return scope.roll.choose(
    [24, from(AGGREGATES, 'exact', 0.12)],
    [5, from(AGGREGATES, 'inexact', 0.12)],
    [1, from(AGGREGATES, 'real', 0.12)],
    [!isWindow && 14, from(GROUP_AGGREGATES, 'exact', 0)],
    [!isWindow && 2, from(GROUP_AGGREGATES, 'inexact', 0)],
  );
}

const PARTITION = '{{||PARTITION BY %%k |PARTITION BY %%tag |PARTITION BY @scalar }}';
const TOTAL = `${PARTITION}ORDER BY @scalar@direction, @rowkey`;
const TIED = `${PARTITION}ORDER BY @scalar@direction`;
const ROWS =
  ' ROWS BETWEEN {{UNBOUNDED PRECEDING|@small PRECEDING|CURRENT ROW}} AND {{CURRENT ROW|1 FOLLOWING|UNBOUNDED FOLLOWING}}';
const WINDOWS = [
  forms(6, `${TOTAL} ; ${TIED} ; ${PARTITION} ; ${TOTAL}${ROWS}`),
  forms(
    2,
    `${TOTAL} ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING ; ${TOTAL}${ROWS} EXCLUDE CURRENT ROW`,
    `${TIED} GROUPS BETWEEN 1 PRECEDING AND CURRENT ROW{{| EXCLUDE TIES| EXCLUDE GROUP}}`,
    'ORDER BY {{%%i|%%n|%%f}}@direction RANGE BETWEEN @small PRECEDING AND {{CURRENT ROW|1 FOLLOWING}}',
    "ORDER BY {{%%ts|%%d}}@direction RANGE BETWEEN interval '1 {{day|month|hour}}' PRECEDING AND CURRENT ROW",
  ),
];
const WINDOW_FUNCTIONS = [
  forms(
    3,
    `row_number() OVER (${TOTAL}) ; {{rank|dense_rank}}() OVER (${TIED}) ; {{lag|lead}}(@any{{||, @edge}}) OVER (${TOTAL})`,
  ),
  forms(
    2,
    `{{percent_rank|cume_dist}}() OVER (${TIED}) ; ntile(@small) OVER (${TOTAL}) ; lag(@int, 1, {{0|-1|0.5}}) OVER (${TOTAL})`,
    `{{first_value|last_value}}(@any) OVER (${TOTAL}) ; nth_value(@scalar, @small) OVER (${TOTAL}${ROWS})`,
    `%%ts - lag(%%ts) OVER (ORDER BY %%ts, @rowkey) ; array_agg(@int) OVER (${TOTAL}${ROWS})`,
  ),
];

function windowed(scope) {
  if (scope.roll.chance(0.5)) return exact(fill(shallow(scope), formOf(scope, WINDOW_FUNCTIONS)));
  const { sql, tolerance } = aggregate(scope, true);
  return { sql: `${sql} OVER (${fill(shallow(scope), formOf(scope, WINDOWS))})`, tolerance };
}

function plain(scope) {
  const items = [exact('id'), ...few(scope, () => item(scope))];
  const isEvaluated = !LAZY.test(listOf(items));
  return { sql: `SELECT ${listOf(items)} FROM ${tableOf(scope)}`, items, isEvaluated };
}

function filtered(scope) {
  const key = maybe(
    scope,
    0.25,
    ' AND {{k = #int|k IN (1, 2)|id = #int|id IN (1, 2, #int)|k = 2 AND ts @cmp #instant}}',
  );
  return { sql: `SELECT id FROM ${tableOf(scope)}${fill(deep(scope), ' WHERE @bool')}${key}` };
}

function sorted(scope) {
  const key = varying(shallow(scope), 'any');
  const [list, by] = scope.roll.chance(0.6) ? [`id, ${key} AS v`, fill(scope, '{{v|2}}')] : ['id', key];
  const order = by + fill(scope, '@direction, id{{| DESC}}') + limit(scope);
  return { sql: `SELECT ${list} FROM ${tableOf(scope)}${where(scope, 0.2)} ORDER BY ${order}`, isOrdered: true };
}

function distinct(scope) {
  const key = varying(shallow(scope), 'any');
  const from = `FROM ${tableOf(scope)}${where(scope, 0.2)}`;
  if (scope.roll.chance(0.5)) return { sql: `SELECT DISTINCT ${key} ${from}${orderBy(scope, 1)}`, isOrdered: true };
  const order = `${key}, ${varying(shallow(scope), 'scalar')}${fill(scope, '@direction')}, id`;
  return { sql: `SELECT DISTINCT ON (${key}) ${key} AS v, id ${from} ORDER BY ${order}`, isOrdered: true };
}

function totals(scope, from = tableOf(scope)) {
  const items = few(scope, () => aggregate(scope));
  return { sql: `SELECT ${listOf(items)} FROM ${from}${where(scope, 0.3)}`, items };
}

function grouped(scope, from = tableOf(scope)) {
  const { roll } = scope;
  const key = () =>
    roll.chance(0.5)
      ? fill(scope, '{{%%k|%%tag|%%ok|%%ts::date|date_trunc(@unit, %%ts)}}')
      : varying(shallow(scope), 'any');
  const keys = roll.times(1, roll.pick([1, 1, 2]), key);
  const sets = roll.chance(0.15) && roll.pick(['ROLLUP', 'ROLLUP', 'CUBE', 'GROUPING SETS']);
  const known = [...keys, ...(sets ? [`grouping(${keys.join(', ')})`] : [])];
  const items = [...known.map(exact), ...few(scope, () => aggregate(scope))];
  if (roll.chance(0.08))
    items.push(exact(fill(scope, '{{sum(count(*)) OVER ()|rank() OVER (ORDER BY count(*) DESC)}}')));
  const by = sets ? `${sets} (${keys.join(', ')})` : (roll.chance(0.5) ? keys : keys.map((_, at) => at + 1)).join(', ');
  const having = maybe(
    scope,
    0.15,
    ' HAVING {{count(*) > #int|sum(@int) @cmp #int|max(@text) @cmp #text|avg(@int) > 2.5}}',
  );
  const order = roll.chance(0.4) ? orderBy(scope, known.length) : '';
  const sql = `SELECT ${listOf(items)} FROM ${from}${where(scope, 0.2)} GROUP BY ${by}${having}${order}`;
  return { sql, items, isOrdered: order !== '' };
}

function windows(scope) {
  const items = [exact('id'), ...scope.roll.times(1, scope.roll.pick([1, 1, 2]), () => windowed(scope))];
  return { sql: `SELECT ${listOf(items)} FROM ${tableOf(scope)}${where(scope, 0.15)}`, items };
}

const JOINS = [
  forms(5, 'USING ({{k|id|tag|k, ok|n|d}}) ; ON a.{{k|id|i}} = b.{{k|id|si}}{{|| AND @bool}}'),
  forms(
    2,
    'ON a.{{i|n|r|big}} = b.{{f|n|vi|r}} ; ON a.d = b.ts::date ; ON a.k = b.k AND a.ts < b.ts ; ON lower(a.s) = b.tag',
  ),
];

function joined(outer) {
  const scope = { ...outer, aliases: ['a', 'b'] };
  const from = fill(
    shallow(scope),
    `${tableOf(scope)} a {{|LEFT |LEFT |RIGHT |FULL }}JOIN u b ${formOf(scope, JOINS)}`,
  );
  const rows = () => {
    const merged = /USING \((\w+)/.exec(from)?.slice(1) ?? [];
    const items = [...['a.id', 'b.id', ...merged].map(exact), item(scope)];
    return { sql: `SELECT ${listOf(items)} FROM ${from}${where(scope, 0.3)}`, items };
  };
  return scope.roll.choose([3, rows], [1, () => totals(scope, from)], [1, () => grouped(scope, from)]);
}

const SERIES =
  'generate_series({{1, %%k|%%k, 1, -1|0, 10, %%k|%%k, 2|1, 2, 0.5|1::bigint, %%k|' +
  "%%ts, %%ts + interval '2 days', interval '1 day'|%%ts, %%ts + '1 day', '12 hours'|%%d, %%d + 2, '1 day'|%%d::timestamp, %%d + 70, '1 month'}})";
const SETS = [
  forms(4, 'unnest(@array)'),
  forms(3, SERIES),
  forms(
    2,
    'regexp_split_to_table(@text, @regex) ; jsonb_object_keys(%%m) ; generate_subscripts(@array, 1)',
    'jsonb_array_elements{{|_text}}(to_jsonb(@array)) ; unnest(string_to_array(@text, #text))',
  ),
];
const EXPANSIONS = [
  forms(
    3,
    'SELECT id, SET FROM TABLE ; SELECT id, e FROM TABLE{{,| CROSS JOIN| CROSS JOIN LATERAL}} SET {{e|AS e|AS g(e)}}',
    'SELECT e, count(*) FROM TABLE, SET AS e GROUP BY {{1|e}} ; SELECT id, e::text FROM TABLE LEFT JOIN LATERAL SET e ON true',
  ),
  forms(
    2,
    'SELECT id, g.* FROM TABLE, SET WITH ORDINALITY AS g{{|(e, place)}} ; SELECT id, SET, unnest(@array) FROM TABLE',
    'SELECT id, g.* FROM TABLE, unnest(@ints, @texts) AS g(x, y) ; SELECT id, g.* FROM TABLE, jsonb_each{{|_text}}(%%m) g',
    'SELECT id FROM TABLE, unnest(@texts) AS e WHERE e{{|::text}} @cmp #text ; SELECT id, (SELECT count(*) FROM SET) FROM TABLE',
    "SELECT g, count(a.id) FROM generate_series({{date|timestamp|timestamptz}} '2024-03-08', '2024-03-12', interval '1 day') g LEFT JOIN TABLE ON date_trunc('day', a.ts) = g GROUP BY g",
    'SELECT {{*|g|g / 2, g % 3|g * 1.5|sum(g)}} FROM generate_series(@edge, {{5|5, 2|-3, -1}}) g',
  ),
];

function expanded(outer) {
  const scope = { ...shallow(outer), aliases: ['a'] };
  const form = formOf(scope, EXPANSIONS).replace('SET', () => formOf(scope, SETS));
  return { sql: fill(scope, form.replace('TABLE', `${tableOf(scope)} a`)) };
}

/** `T` is one type throughout a query. Inside a subquery, bare columns are its own. */
const NESTED = [
  forms(
    4,
    'SELECT id FROM TABLE WHERE @T {{IN|NOT IN|= ANY|<> ALL|> ALL|< ANY}} (SELECT @T FROM u{{| WHERE @bool}})',
    'SELECT id, @T {{IN|NOT IN|>= ALL}} (SELECT @T FROM u WHERE {{k = 2|k = a.k|k = 99}}) FROM TABLE a',
    'SELECT id FROM TABLE a WHERE {{|NOT }}EXISTS (SELECT 1 FROM u WHERE k = a.k AND @bool)',
    'SELECT id, (SELECT {{count(*)|max(@number)|sum(@int)|avg(@int)}} FROM u WHERE {{k = a.k|i < a.i|tag = a.tag}}) FROM TABLE a',
    'SELECT id, (SELECT @any FROM u WHERE k = a.k ORDER BY ts DESC, u.id LIMIT 1) AS latest FROM TABLE a',
    'SELECT id FROM TABLE WHERE @number > (SELECT avg(@{{int|num}}) FROM u) ; SELECT id, (SELECT i FROM u WHERE {{id = a.i|k = a.k}}) FROM TABLE a',
    'SELECT a.id, l.* FROM TABLE a {{|LEFT }}JOIN LATERAL (SELECT @any AS v FROM u WHERE k = a.k ORDER BY ts@direction, id LIMIT 2) l ON true',
  ),
  forms(
    3,
    'WITH c AS {{||MATERIALIZED }}(SELECT id, @T AS v FROM TABLE) SELECT id, {{v|v::text|coalesce(v, #T)}} FROM c{{| WHERE v @cmp #T}}',
    'SELECT id, v {{/ 2|* 1.5|+ 1|/ 3.0}}, {{v::int|round(v)|v::text}} FROM (SELECT id, @number AS v FROM TABLE) q',
    'WITH c AS (SELECT k, {{sum|avg|count|max}}(@{{int|big|num}}) AS v FROM TABLE GROUP BY k) SELECT id, {{v / 2|i - v|i / nullif(v, 0)}} FROM u JOIN c USING (k)',
    'SELECT * FROM (SELECT id, @any AS "My Value", row_number() OVER (PARTITION BY k ORDER BY ts@direction, id) AS RN FROM TABLE) q WHERE rn <= @small',
    'SELECT "q"."v" AS "v", COUNT(*) AS "count" FROM (SELECT @T AS "v" FROM TABLE) AS "q" GROUP BY "q"."v"',
  ),
  forms(
    3,
    'SELECT @T FROM TABLE {{UNION|UNION ALL|INTERSECT|EXCEPT|INTERSECT ALL|EXCEPT ALL}} SELECT @T FROM u',
    'SELECT @number FROM TABLE {{UNION|UNION ALL|EXCEPT}} SELECT @number FROM u ; SELECT @T AS v FROM TABLE UNION ALL SELECT {{#T|NULL}}',
    'SELECT @{{date|instant|local}} FROM TABLE UNION SELECT @{{date|instant|local}} FROM u',
    'SELECT k FROM t UNION SELECT i FROM u {{INTERSECT|EXCEPT}} SELECT @int FROM TABLE',
  ),
  forms(
    1,
    'VALUES (@small, #text), ({{2.5|NULL|3000000000}}, NULL) ; SELECT * FROM (VALUES (1, #T), (2, #T)) v{{|(x, y)}}',
    'SELECT id, y FROM TABLE {{|LEFT }}JOIN (VALUES (1, #text), (2, #text), (NULL, #text)) v(x, y) ON x = @int',
    'WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c WHERE x < 5) SELECT x, x / 2, count(id) FROM c LEFT JOIN TABLE ON k = x GROUP BY x',
  ),
];

function nested(scope) {
  const type = typeIn(scope, 'scalar');
  const form = formOf(scope, NESTED).replace(/([@#])T\b/g, `$1${type}`);
  return { sql: fill(shallow(scope), form.replace('TABLE', tableOf(scope))) };
}

const NO_COLUMN = 'no_table';

/** A query of no table takes another path through the server. */
function constants(outer) {
  const scope = { ...outer, aliases: [NO_COLUMN], parameters: undefined, columnChance: 0 };
  const items = few(scope, () => item(scope));
  const sql = listOf(items);
  if (sql.includes(NO_COLUMN)) return constants(outer);
  return { sql: `SELECT ${sql}`, items, isEvaluated: !LAZY.test(sql) };
}

// prettier-ignore
const SHAPES = [
  [38, plain], [3, constants], [12, filtered], [4, sorted], [3, distinct], [7, totals], [10, grouped], [7, windows],
  [4, joined], [5, expanded], [7, nested],
];

/** `tolerances` has each column's relative one. With `isEvaluated`, no plan can avoid computing any expression. */
export function randomQuery(seed, number) {
  const roll = dice(dice(seed).between(0, 2 ** 32 - 1) ^ Math.imul(number, 0x85ebca6b));
  const zone = roll.pick(ZONES);
  const hasParameters = roll.chance(1 / 8);
  for (;;) {
    const scope = { roll, aliases: [], depth: 0, parameters: hasParameters ? [] : undefined };
    const shapes = SHAPES.map(([weight, shape]) => [weight, () => shape(scope)]);
    const { sql, items = [], isOrdered = false, isEvaluated = false } = roll.choose(...shapes);
    const values = scope.parameters ?? [];
    if (hasParameters && values.length === 0) continue;
    const tolerances = items.map(({ tolerance }) => tolerance);
    return { number, zone, sql, values, tolerances, isOrdered, isEvaluated: isEvaluated && !values.includes(null) };
  }
}

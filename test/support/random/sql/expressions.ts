import { condition } from './conditions.ts';
import { scalarSubquery } from './subqueries.ts';
import { alike, anyTerm, steady } from './terms.ts';

const integer = (sql) => ({ sql, kind: 'integer' });
const boolean = (sql) => ({ sql, kind: 'boolean' });
const text = (sql) => ({ sql, kind: 'text' });
const decimal = (sql) => ({ sql, kind: 'decimal' });

/** Each gives SQL of the same kind, or a term of another. */
const ANY_KIND = [
  (x, { other }) => `coalesce(${x}, ${other()})`,
  (x, { other, when }) => `CASE WHEN ${when()} THEN ${x} ELSE ${other()} END`,
  (x, { when }) => `CASE WHEN ${when()} THEN ${x} END`,
  (x, { other, pick }) => `${pick(['greatest', 'least', 'nullif'])}(${x}, ${other()})`,
  (x, { other, pick }) => `[${x}, ${other()}][${pick([1, 2])}]`,
  (x, { other, pick }) => `${pick(['list_max', 'list_min'])}(list_append([${x}], ${other()}))`,
  (x, { other }) => `list_resize([${x}], 2, ${other()})[2]`,
  (x, { other }) => boolean(`list_contains([${x}], ${other()})`),
  (x, { other }) => `struct_pack(a := ${other()}, b := ${x}).b`,
  (x) => boolean(`(${x} IS NULL)`),
];

const ARITHMETIC = [(x, { other, pick }) => `(${x} ${pick(['+', '-'])} ${other()})`, (x) => `abs(${x})`];

const BY_KIND = {
  integer: [
    ...ARITHMETIC,
    (x, { pick }) => `(${x} ${pick(['%', '%', '//'])} ${pick([2, 3, 7])})`,
    (x) => `(${x} % 3)`,
    (x) => `(${x}::HUGEINT * 2)`,
    (x) => text(`${x}::VARCHAR`),
    (x) => decimal(`(${x} % 7 * 0.25)`),
    (x) => ({ sql: `(${x} % 7 / 2)`, kind: 'double' }),
  ],
  decimal: [
    ...ARITHMETIC,
    (x, { pick }) => `(${x} * ${pick(['2', '0.5', '-1'])})`,
    (x, { pick }) => `(${x} % ${pick(['2', '0.3'])})`,
    (x, { pick }) => `round(${x}, ${pick([0, 1, 2, 4])})`,
    (x, { pick }) => `${pick(['floor', 'ceil', 'trunc'])}(${x})`,
    (x, { pick }) => `${x}::DECIMAL(${pick(['22, 2', '30, 4'])})`,
    (x) => integer(`${x}::HUGEINT`),
    (x) => text(`${x}::DECIMAL(24, 2)::VARCHAR`),
    (x) => steady({ sql: `${x} / 4`, isInexact: true }),
  ],
  double: [
    ...ARITHMETIC,
    (x) => `(${x} * 2)`,
    (x) => `floor(${x})`,
    (x, { pick }) => boolean(`${pick(['isnan', 'isfinite'])}(${x})`),
    (x) => integer(`TRY_CAST(${x} AS INTEGER)`),
  ],
  text: [
    (x, { pick }) => `${pick(['upper', 'lower'])}(${x})`,
    (x, { other }) => `(${x} || ${other()})`,
    (x) => `left(${x}, 1)`,
    (x) => integer(`length(${x})`),
    (x) => integer(`TRY_CAST(${x} AS INTEGER)`),
  ],
  boolean: [(x) => `(NOT ${x})`, (x) => integer(`${x}::INTEGER`)],
  timestamp: [
    (x) => `date_trunc('day', ${x})`,
    (x) => `(${x} + INTERVAL 90 MINUTE)`,
    (x) => ({ sql: `${x}::DATE`, kind: 'date' }),
    (x) => integer(`hour(${x})`),
  ],
  date: [(x) => `(${x} + 1)`, (x) => integer(`year(${x})`)],
  blob: [(x) => integer(`octet_length(${x})`)],
  uuid: [(x) => text(`${x}::VARCHAR`)],
  timeuuid: [(x) => text(`${x}::VARCHAR`)],
};

/** The term, with any number of operations around it. */
export function built(g, scope, first, likelihood = 0.3) {
  let term = steady(first);
  const tools = { pick: g.pick, other: () => alike(g, scope, term), when: () => condition(g, scope) };
  for (let more = likelihood; g.chance(more); more = 0.3) {
    const own = BY_KIND[term.kind];
    const next = g.pick(own && g.chance(0.55) ? own : ANY_KIND)(term.sql, tools);
    term = typeof next === 'string' ? { sql: next, kind: term.kind } : next;
  }
  return term;
}

export function expression(g, scope, likelihood) {
  const first = g.depth > 0 && g.chance(0.03) ? scalarSubquery(g, scope) : anyTerm(g, scope);
  return built(g, scope, first, likelihood);
}

import { overVolatileValue } from './common-tables.ts';
import { condition, twinConditions } from './conditions.ts';
import { expression } from './expressions.ts';
import { direction } from './ordering.ts';
import { anyTerm, isNumber, termOf } from './terms.ts';

const MOMENTS = ['var_pop', 'var_samp', 'variance', 'stddev', 'stddev_pop', 'stddev_samp'];
const OF_PAIRS = ['covar_pop', 'covar_samp', 'corr', 'corr'];
const REGRESSIONS = ['avgx', 'avgy', 'sxx', 'syy', 'sxy', 'slope', 'intercept', 'r2', 'count'].map(
  (name) => `regr_${name}`,
);
const FRACTIONS = ['0', '0.1', '0.25', '0.5', '0.7', '0.999', '1'];

/** Large numbers are so far apart that the order of adding them would show. */
function small(g, scope) {
  if (scope.hazard && g.chance(0.3)) return scope.hazard.sql;
  const term = (g.chance(0.6) && termOf(g, scope, 'double')) || termOf(g, scope, 'integer', 'decimal');
  return term?.kind === 'double' ? term.sql : `${term?.sql ?? 1} % 7`;
}

/** A call whose value does not depend on the order of its rows. A window can take neither DISTINCT nor ORDER BY. */
export function aggregateCall(g, scope, { isWindow = false } = {}) {
  const term = expression(g, scope);
  const { sql: x, kind } = term;
  const distinct = () => (!isWindow && g.chance(0.2) ? 'DISTINCT ' : '');
  const of = (kind, sql) => ({ sql, kind });
  const inexact = (sql) => ({ sql, kind: 'double', isInexact: true });
  const extreme = () => g.pick(['arg_min', 'arg_max', 'min_by', 'max_by']);
  const sorted = () =>
    [...g.times(0, 2, () => expression(g, scope, 0.1).sql), x].map((key) => key + direction(g)).join(', ');
  return g.choose(
    [2, () => of('integer', 'count(*)')],
    [2, () => of('integer', `count(${distinct()}${x})`)],
    [3, () => of(kind, `${g.pick(['min', 'max'])}(${x})`)],
    [isNumber(term) && 5, () => ({ ...of(kind, `sum(${distinct()}${x})`), isInexact: kind === 'double' })],
    [isNumber(term) && 2, () => inexact(`avg(${distinct()}${x})`)],
    [1.5, () => inexact(`${g.pick(MOMENTS)}(${small(g, scope)})`)],
    [0.8, () => inexact(`${g.pick(OF_PAIRS)}(${small(g, scope)}, ${small(g, scope)})`)],
    [0.5, () => of('integer', `count_if(${condition(g, scope)})`)],
    [0.5, () => of('boolean', `${g.pick(['bool_and', 'bool_or'])}(${condition(g, scope)})`)],
    [kind === 'integer' && 0.5, () => of(kind, `${g.pick(['bit_and', 'bit_or', 'bit_xor'])}(${x})`)],
    [0.7, () => of(kind, `${extreme()}(${x}, ${x})`)],
    [0.3, () => of('boolean', `${extreme()}(${x} IS NULL, ${x})`)],
    // DuckDB interpolates decimals as doubles, which would show in the digits of a large one.
    [
      isNumber(term) && 0.7,
      () => (kind === 'decimal' ? of(kind, `median(${x} % 1000)`) : of('double', `median(${x})`)),
    ],
    [0.8, () => inexact(`${g.pick(REGRESSIONS)}(${small(g, scope)}, ${small(g, scope)})`)],
    [0.5, () => of(kind, `quantile_disc(${x}, ${g.pick(FRACTIONS)})`)],
    [0.2, () => of(`${kind}[]`, `quantile_disc(${x}, [${g.some(1, 3, FRACTIONS).join(', ')}])`)],
    [0.5, () => inexact(`quantile_cont(${small(g, scope)}, ${g.pick(FRACTIONS)})`)],
    [
      /^(text|date|timestamp|boolean)$/.test(kind) && 0.5,
      () => of(kind === 'date' ? 'timestamp' : kind, `median(${x})`),
    ],
    [/^(date|timestamp)$/.test(kind) && 2, () => of('timestamp', `avg(${x})`)],
    [kind === 'timestamp' && 2, () => of('interval', `avg(${x} - TIMESTAMP '2024-01-01 00:00:00.001')`)],
    // A value that is the commonest has no rival.
    [0.3, () => of('boolean', `mode(${x} IS NULL OR ${x} IS NOT NULL)`)],
    [!isWindow && /^(integer|text|boolean)$/.test(kind) && 0.5, () => of('histogram', `histogram(${x})`)],
    [!isWindow && 0.9, () => of(kind, `${g.pick(['first', 'last', 'any_value'])}(${x} ORDER BY ${sorted()})`)],
    [!isWindow && 0.4, () => of(`${kind}[]`, `list(${distinct()}${x} ORDER BY ${x})`)],
    [!isWindow && kind === 'text', () => of(kind, `string_agg(${distinct()}${x}, ',' ORDER BY ${x})`)],
  );
}

export function filtered(g, scope, call) {
  return g.chance(0.2) ? { ...call, sql: `${call.sql} FILTER (${condition(g, scope)})` } : call;
}

/** Gives a function that makes the aggregates of one SELECT. Some repeat an earlier one, or differ from it only a little. */
export function aggregatesOver(g, scope) {
  const [made, twins] = [[], []];
  const columns = scope.terms.filter(({ qualified }) => qualified);
  const withTwin = () => {
    const call = g.chance(0.5) ? { sql: 'count(*)', kind: 'integer' } : aggregateCall(g, scope);
    const pair = g.some(2, 2, twinConditions(g, anyTerm(g, scope)));
    twins.push(...pair.map((each) => ({ ...call, sql: `${call.sql} FILTER (${each})` })));
    return twins.pop();
  };
  const toggled = ({ sql, ...rest }) => ({
    ...rest,
    sql: sql.replace(/^(count|sum|avg)\((DISTINCT )?(?!\*)/, (_, name, has) => `${name}(${has ? '' : 'DISTINCT '}`),
  });
  return () => {
    made.push(
      twins.pop() ??
        g.choose(
          [8, () => filtered(g, scope, aggregateCall(g, scope))],
          [1, withTwin],
          [columns.length > 0 && 0.15, () => overVolatileValue(g, g.pick(columns))],
          [made.length > 0, () => toggled(g.pick(made))],
        ),
    );
    return made.at(-1);
  };
}

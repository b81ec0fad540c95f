import { built } from './expressions.ts';
import { subqueryCondition } from './subqueries.ts';
import { alike, anyTerm, comparand, meaning } from './terms.ts';

const INEQUALITIES = ['<', '<=', '>', '>='];

export function conditionOn(g, scope, term) {
  const { sql, type, kind, role } = term;
  const value = () => comparand(g, term);
  return g.choose(
    [role === 'partition' || role === 'clustering' ? 5 : 1, () => `${sql} = ${value()}`],
    [3, () => `${sql} ${g.pick([...INEQUALITIES, '<>'])} ${value()}`],
    [1, () => `${value()} ${g.pick(INEQUALITIES)} ${sql}`],
    [0.5, () => `${sql} BETWEEN ${value()} AND ${value()}`],
    [2, () => `${sql} IN (${g.times(1, 4, value).join(', ')}${g.chance(0.1) ? ', NULL' : ''})`],
    [1, () => (type === 'int' ? `${sql} IN (0, 1, 2)` : `${sql} NOT IN (${value()})`)],
    [1, () => `${sql} IS ${g.pick(['NULL', 'NOT NULL', 'NOT NULL'])}`],
    [1, () => `(${sql} = ${value()} OR ${g.chance(0.5) ? conditionOn(g, scope, term) : condition(g, scope)})`],
    [1, () => (kind === 'text' ? `${sql} LIKE ${g.pick(["'a%'", "'%b'", "'é%'"])}` : `NOT (${sql} > ${value()})`)],
    [1, () => `(${sql} ${g.pick([...INEQUALITIES, 'IS DISTINCT FROM'])} ${alike(g, scope, term)})`],
    [type === 'decimal', () => `CAST(${sql} AS DECIMAL(${g.pick([19, 30])}, 2)) = 1.25`],
    [type in LOSSY && 0.5, () => g.pick(twinConditions(g, term))],
  );
}

export function condition(g, scope) {
  if (g.depth > 0 && g.chance(0.06)) return subqueryCondition(g, scope);
  return conditionOn(g, scope, built(g, scope, anyTerm(g, scope), 0.15));
}

/** Often on the keys, so that there is something to push. */
export function whereConditions(g, scope) {
  const keys = (role) => scope.terms.filter((term) => term.role === role);
  const onKeys = [
    ...(g.chance(0.15) ? keys('partition') : []),
    ...(g.chance(0.12) ? keys('clustering').filter(() => g.chance(0.8)) : []),
  ];
  const others = g.times(0, g.pick([0, 1, 1, 2]), () => condition(g, scope));
  return [...onKeys.map((term) => conditionOn(g, scope, term)), ...others];
}

/** Text that loses something in a cast to the column's type, that type, and what the text means by itself. */
const LOSSY = {
  int: ['1.5', 'INTEGER', '1.5'],
  tinyint: ['0.5', 'TINYINT', '0.5'],
  timestamp: ['2024-03-10 09:30:00.25+02:00', 'TIMESTAMP', "TIMESTAMP '2024-03-10 07:30:00.25'"],
  date: ['2024-02-29 12:00:00', 'DATE', "TIMESTAMP '2024-02-29 12:00:00'"],
};

/** Two conditions that are written almost alike, and keep different rows. */
export function twinConditions(g, term) {
  const operator = g.pick(['=', '>=', '<=']);
  const compared = (...values) => values.map((value) => `${term.sql} ${operator} ${value}`);
  if (term.type in LOSSY && g.chance(0.6)) {
    const [text, type, plain] = LOSSY[term.type];
    // An offset counts in a typed literal too.
    return compared(`${type === 'TIMESTAMP' ? meaning(text, plain) : `'${text}'`}::${type}`, meaning(text, plain));
  }
  if (term.kind === 'text') return compared("'a'", "'A'");
  if (term.type === 'float') return compared('11.33', '11.33e0');
  if (term.type === 'bigint') return compared('9007199254740993', '9007199254740992');
  const value = comparand(g, term);
  return g.some(2, 2, INEQUALITIES).map((each) => `${term.sql} ${each} ${value}`);
}

export const clause = (keyword, conditions) => (conditions.length > 0 ? `${keyword} ${conditions.join(' AND ')}` : '');

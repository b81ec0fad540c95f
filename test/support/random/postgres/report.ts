// Verdicts as text.

const OUTCOMES = {
  same: 'gave the same answer',
  'both fail': 'failed in both',
  refused: 'were refused',
  wrong: 'were WRONG',
  unjudged: 'were answered, where PostgreSQL fails on a value that another plan may skip',
  invalid: 'are rejected by PostgreSQL, and so have no answer',
};

const sqlOf = ({ sql, values }) => (values.length > 0 ? `${sql} -- ${JSON.stringify(values)}` : sql);
const firstLine = (text) => text.split('\n')[0];
const mask = (message) =>
  firstLine(message)
    .replace(/"[^"]*"|(?<!\w)'[^']*'/g, '"…"')
    .replace(/\b\d+/g, 'N');

export function describeVerdict({ query, source, outcome, reason = '' }) {
  return `${outcome.toUpperCase()} ${query.number} (${query.zone}, ${source}) ${sqlOf(query)}\n    ${firstLine(reason)}`;
}

/** The share is of the queries that PostgreSQL answers. */
export function shareRefused(verdicts) {
  const answerable = verdicts.filter(({ isAnswerable }) => isAnswerable);
  return answerable.filter(({ outcome }) => outcome === 'refused').length / Math.max(answerable.length, 1);
}

function commonestRefusals(verdicts, most) {
  const refusals = verdicts.filter(({ outcome }) => outcome === 'refused');
  return [...Map.groupBy(refusals, ({ reason }) => mask(reason))]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, most)
    .map(([message, group]) => {
      const [{ query }] = group.toSorted((a, b) => a.query.sql.length - b.query.sql.length);
      return `${String(group.length).padStart(6)} ${message}\n         ${query.number}: ${sqlOf(query)}`;
    });
}

export function summarize(verdicts, refusals = 40) {
  const count = (wanted) => verdicts.filter(({ outcome }) => outcome === wanted).length;
  return [
    `Of ${verdicts.length} queries:`,
    ...Object.entries(OUTCOMES).map(([outcome, text]) => `${String(count(outcome)).padStart(6)} ${text}`),
    `${(100 * shareRefused(verdicts)).toFixed(1)}% of those that PostgreSQL answers were refused.`,
    ...commonestRefusals(verdicts, refusals),
  ].join('\n');
}

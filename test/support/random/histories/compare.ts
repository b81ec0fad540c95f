import { inspect, isDeepStrictEqual } from 'node:util';
import { askIn, CACHE_STATES } from '../../cache.ts';
import { questionsOf } from './questions.ts';

const shown = (value) => inspect(value, { depth: null, breakLength: Infinity, maxStringLength: 200 });

/** A backup counts a TTL from its own time, and the cluster from the time of the query. */
function sameTtl(actual, expected, seconds) {
  if (Array.isArray(expected))
    return actual?.length === expected.length && expected.every((each, at) => sameTtl(actual[at], each, seconds));
  if (actual === null || expected === null) return actual === expected;
  return actual >= expected && actual <= expected + seconds;
}

/** Without system_schema, a field that was added to a user type and never flushed is unknown, and always null. */
function withoutNullFields(value) {
  if (Array.isArray(value)) return value.map(withoutNullFields);
  if (value instanceof Map) return new Map([...value].map(withoutNullFields));
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(withoutNullFields(Object.entries(value).filter(([, field]) => field !== null)));
}

const inCells = (change) => (row) =>
  Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, change(cell)]));

function differenceBetween(actual, expected, seconds) {
  const [names, wantedNames] = [actual, expected].map(([row = {}]) => Object.keys(row).join(', '));
  if (names && wantedNames && names !== wantedNames) return `The columns are ${names}, not ${wantedNames}.`;
  for (let at = 0; at < Math.max(actual.length, expected.length); at++) {
    const [got, wanted] = [actual[at], expected[at]];
    const isSame = (name) =>
      name.startsWith('ttl_') ? sameTtl(got[name], wanted[name], seconds) : isDeepStrictEqual(got[name], wanted[name]);
    const differing = got && wanted ? Object.keys({ ...wanted, ...got }).filter((name) => !isSame(name)) : ['being'];
    if (differing.length === 0) continue;
    return [
      `The backup gives ${actual.length} rows and the cluster ${expected.length}. Row ${at} differs in ${differing}:`,
      `  backup:  ${shown(got)}`,
      `  cluster: ${shown(wanted)}`,
    ].join('\n');
  }
  return undefined;
}

/**
 * Puts a history's questions to the `backups` in turn, each a connection `rs`, one that is `cached`, and its `location`. They were taken no
 * earlier than `since`. Gives the counts of what was compared, and the first `difference`.
 */
export async function compare(history, { cluster, backups, since, timesElements }) {
  const questions = await questionsOf(history, cluster, timesElements);
  const seconds = Math.ceil((Date.now() - since) / 1000) + 1;
  const counts = { queries: questions.length, rows: questions[0].expected.length };
  const hasGrownType = history.rounds.some(({ schema }) => schema.some((cql) => cql.startsWith('ALTER TYPE')));
  for (const [at, { sql, values = [], options, expected, isUnordered }] of questions.entries()) {
    const { rs, cached, cache, location, lacksSystem } = backups[(history.seed + at) % backups.length];
    const arranged = (given) => {
      const rows = lacksSystem && hasGrownType ? given.map(inCells(withoutNullFields)) : given;
      return isUnordered ? rows.toSorted((a, b) => (shown(a) < shown(b) ? -1 : 1)) : rows;
    };
    const ask = (connection) =>
      connection
        .sql(sql, ...values)
        .withOptions(options)
        .collect()
        .then(
          (actual) => differenceBetween(arranged(actual), arranged(expected), seconds),
          (error) => `The backup fails with ${error.code}: ${error.cause?.stack ?? error.stack}`,
        );
    const asked = `${sql}\n  with ${shown(values)} and ${shown(options)}, from ${location}`;
    const difference = await ask(rs);
    if (difference) return { ...counts, difference: `${asked}\n${difference}` };
    const state = CACHE_STATES[(history.seed + at) % CACHE_STATES.length];
    const ofCache = await askIn(state, cache.folder, () => ask(cached));
    if (ofCache) return { ...counts, difference: `${asked}, through a ${state} cache\n${ofCache}` };
  }
  return counts;
}

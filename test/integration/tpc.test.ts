// A sample of what `npm run test:tpc` runs, on only the tables that it needs.
import { rm } from 'node:fs/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { differenceFrom } from '../../bench/tpc/compare.ts';
import { loadSuite } from '../../bench/tpc/load.ts';
import { referenceFor, tablesNamed } from '../../bench/tpc/reference.ts';
import { suiteOf } from '../../bench/tpc/suites.ts';
import { takeSnapshot, withFiles } from '../support/backups.ts';
import { askIn, newCacheFolder } from '../support/cache.ts';
import { node, where } from '../support/cassandra.ts';
import { openSubject } from '../tpc/subjects.ts';

const SCALE = 0.01;
const SAMPLES = { h: [3, 5, 13, 18, 21], ds: [1, 28, 59, 98] };
/** The generator writes two centuries of days at any scale, and sales in five years. */
const TRIMS = { date_dim: 'WHERE d_year BETWEEN 1998 AND 2003' };
const PLANS = { backup: ['cramped', 'default'], cluster: ['default'] };

async function loadSample(which) {
  const whole = await suiteOf(which, SCALE, SAMPLES[which]);
  const needed = await tablesNamed(
    whole.tables,
    whole.queries.map(({ sql }) => sql),
  );
  const tables = needed.map(({ name, sql }) => ({ name, sql: `${sql} ${TRIMS[name] ?? ''}` }));
  const suite = { ...whole, tables, keyspace: `${whole.keyspace}_sample` };
  const [references] = await Promise.all([
    Promise.all(suite.queries.map(({ sql }) => referenceFor(tables, sql))),
    loadSuite(node, suite),
  ]);
  return { ...suite, references, subjects: {} };
}

describe('TPC-H and TPC-DS', () => {
  const samples = {};
  let folder;

  beforeAll(async () => {
    folder = await newCacheFolder();
    let own;
    [own, samples.h, samples.ds] = await Promise.all([withFiles(node), loadSample('h'), loadSample('ds')]);
    const backup = await takeSnapshot(own, `tpc-${Date.now()}`, [samples.h.keyspace, samples.ds.keyspace]);
    await own.nodetool('refreshsizeestimates');
    for (const { keyspace, subjects } of Object.values(samples)) {
      subjects.cluster = await openSubject({ ...where, keyspace });
      subjects.backup = await openSubject({ backup, keyspace });
      subjects.cached = await openSubject({ backup: { ...backup, cache: { folder } }, keyspace, splitSizeMb: 1 });
    }
  });
  afterAll(async () => {
    for (const { subjects } of Object.values(samples)) for (const each of Object.values(subjects)) await each.close();
    await rm(folder, { recursive: true });
  });

  const cases = Object.entries(SAMPLES).flatMap(([which, numbers]) =>
    numbers.flatMap((number, at) =>
      Object.entries(PLANS).map(([source, plans]) => [which, number, source, plans[at % plans.length], at]),
    ),
  );

  it.each(cases)("%s q%i from the %s, %s, gives DuckDB's rows in one read", async (which, _, source, plan, at) => {
    const { queries, references, subjects } = samples[which];
    const reference = references[at];
    const { rows, rowsRead } = await subjects[source].answer(queries[at].sql, plan, reference.rowsHeld);
    expect(reference.rowCount).toBeGreaterThan(0);
    expect(differenceFrom(reference, rows)).toBeUndefined();
    expect(rowsRead).toBeLessThanOrEqual(reference.rowsHeld);
  });

  const queries = Object.entries(SAMPLES).flatMap(([which, numbers]) =>
    numbers.map((number, at) => [which, number, at]),
  );

  it.each(queries)('%s q%i gives the same with a half-filled, a cold and a warm cache', async (which, _, at) => {
    const { queries, references, subjects } = samples[which];
    for (const state of ['half-filled', 'cold', 'warm']) {
      const { rows, bytesRead } = await askIn(state, folder, () => subjects.cached.answer(queries[at].sql, 'default'));
      expect(differenceFrom(references[at], rows), state).toBeUndefined();
      if (state === 'cold') expect(bytesRead).toBeGreaterThan(0);
    }
  });
});

describe('the comparison with DuckDB', () => {
  const tables = [{ name: 't', sql: 'FROM (VALUES (1, 10), (1, 11), (2, 20), (2, 21), (3, 30)) AS t(k, v)' }];
  const allows = async (sql, ...values) => {
    const rows = values.map((value) => [String(value)]);
    return differenceFrom(await referenceFor(tables, sql), rows) === undefined;
  };

  it('lets only rows that tie change places, also across a LIMIT', async () => {
    const sql = 'SELECT v FROM t ORDER BY k LIMIT 3';
    expect(await allows(sql, 11, 10, 21)).toBe(true);
    expect(await allows(sql, 10, 20, 11)).toBe(false);
    expect(await allows(sql, 10, 11, 30)).toBe(false);
    expect(await allows(sql, 10, 10, 20)).toBe(false);
    expect(await allows(sql, 10, 11)).toBe(false);
  });

  it('spares the last digits of a double, and none of a decimal', async () => {
    expect(await allows('SELECT avg(v) FROM t', '18.40000000000001')).toBe(true);
    expect(await allows('SELECT sum(v * 0.2) FROM t', '18.4')).toBe(true);
    expect(await allows('SELECT sum(v * 0.2) FROM t', '18.40000000000001')).toBe(false);
  });
});

import { beforeAll, expect, it } from 'vitest';
import { where } from '../../support/cassandra.ts';
import { refuses } from '../../support/proxy/services.ts';
import { startProxy } from './fixtures/proxied.ts';
import { readings, READINGS, sumOf, useReadings } from './fixtures/readings.ts';
import { runInSteps } from './fixtures/steps.ts';

const keyspace = 'hand_on';
const WIDE = readings(1, 5000);
const context = useReadings(
  keyspace,
  'CREATE TABLE wide (site text, seq int, kind int, v int, PRIMARY KEY (site, seq));',
);
beforeAll(() => context.rs.fromRows(WIDE).saveTo('wide'));

const sumWith = (table, options) => ({ sql: `SELECT sum(v) FROM ${table}`, options: { keyspace, ...options } });

it('hands on inside one partition at its deadline, and reads each row once', async () => {
  const { rows, scans, stats } = await runInSteps(where, sumWith('wide', { splits: 1, pageSize: 250 }), 0);
  expect(rows).toEqual([[sumOf(WIDE)]]);
  expect(stats.rowsRead).toBe(WIDE.length);
  expect(scans).toBeGreaterThan(20);
});

it('hands on a split that is far larger than its estimate', async () => {
  // The server would put the estimate right within minutes.
  const proxy = await startProxy([refuses('An estimate', ({ cql }) => cql.includes('_estimates'))]);
  const request = sumWith('readings', { splitSizeMb: 0.0005, concurrency: 1, pageSize: 100 });
  const { rows, scans, stats } = await runInSteps({ port: proxy.port }, request, Infinity);
  expect(rows).toEqual([[sumOf(READINGS)]]);
  expect(stats.rowsRead).toBe(READINGS.length);
  expect(scans).toBeGreaterThan(stats.splits);
});

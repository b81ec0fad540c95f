import { beforeAll, expect, it } from 'vitest';
import { readings, READINGS_TABLE, sumOf } from '../integration/faults/fixtures/readings.ts';
import { useKeyspace } from '../support/cassandra.ts';

const ROWS = readings(2000, 100);
const context = useKeyspace('unbuilt_index', READINGS_TABLE);
beforeAll(() => context.rs.fromRows(ROWS).saveTo('readings'));

it('answers while an index is being built, and uses it afterwards', async () => {
  const { admin, rs } = context;
  const frame = rs.table('readings').filter('kind = 3');
  const sum = sumOf(ROWS.filter(({ kind }) => kind === 3));
  await admin.execute('CREATE INDEX ON readings (kind)');
  const [plan, during] = await Promise.all([frame.explain(), frame.sum('v')]);
  expect(plan).toContain("the column's index is still being built");
  expect(during).toBe(sum);

  await expect.poll(() => frame.explain(), { timeout: 120_000, interval: 500 }).toContain('served by an index');
  expect(await frame.sum('v')).toBe(sum);
});

import { expect, it } from 'vitest';
import { BACKENDS } from '../../../core/sources/cluster/connection/backends.ts';
import { allowanceOf } from '../../../functions/allowance.ts';
import { bounded } from '../../../functions/bounded-plan.ts';
import { readSettings } from '../../../functions/settings.ts';
import { limitsSchema } from '../../../infra/limits.ts';

it("leaves a scan that hands on room for any backend's read timeout, and fails it before Lambda does", () => {
  const timeoutMs = limitsSchema.parse({}).scanSeconds * 1000;
  const { handOnAt, failAt } = allowanceOf(0, timeoutMs, 512);
  expect(failAt).toBeLessThan(timeoutMs);
  for (const { readTimeoutMs } of Object.values(BACKENDS)) expect(handOnAt + readTimeoutMs).toBeLessThan(failAt);
});

it('holds the pieces of splits to the cap too', () => {
  const plan = { scans: [{ splits: [{}, {}] }], exchanges: [], concurrency: 100, lanesPerSplit: 50 };
  expect(bounded(plan, { most: { concurrency: 9, splits: 10 } })).toMatchObject({ concurrency: 9, lanesPerSplit: 4 });
  expect(bounded(plan, { most: { concurrency: 200, splits: 10 } })).toEqual(plan);
});

it("holds a backup's job to the backups' cap, and any that reads the cluster to the cluster's", () => {
  const plan = { scans: [{ splits: [{}] }], exchanges: [], concurrency: 1000, lanesPerSplit: 1 };
  const settings = { most: { concurrency: 32, splits: 10 }, backups: { concurrency: 200 } };
  expect(bounded(plan, settings).concurrency).toBe(32);
  const [backup, live] = [{ read: { backup: {} } }, { read: {} }];
  const capOf = (read) =>
    bounded({ ...plan, backup: { name: 'monday' }, scans: [{ splits: [{}], ...read }] }, settings).concurrency;
  expect(capOf(backup.read)).toBe(200);
  expect(capOf({ diff: { source: backup, target: backup } })).toBe(200);
  expect(capOf({ diff: { source: backup, target: live } })).toBe(32);
});

it.each([undefined, '{', '{"version":1}', '{"version":2}'])('names the variable when the settings are %s', (text) => {
  expect(() => readSettings({ RINGSCAN_SETTINGS: text })).toThrow('RINGSCAN_SETTINGS');
});

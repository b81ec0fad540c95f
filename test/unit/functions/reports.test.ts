import fc from 'fast-check';
import { expect, it } from 'vitest';
import { requestAt } from '../../../core/reports/query.ts';
import { failedRun, folderOf, readLastFailure } from '../../../functions/reports/report-files.ts';
import { faultOfSchedule, nextRunOf } from '../../../core/reports/schedule.ts';

const SATURDAY = Date.parse('2027-01-02T16:00:30Z');
const MINUTE = 60_000;

it.each([
  ['cron(0 6 * * ? *)', '2027-01-03T06:00'],
  ['cron(0/15 * * * ? *)', '2027-01-02T16:15'],
  ['cron(0 6 ? * 2-6 *)', '2027-01-04T06:00'],
  ['cron(0 6 ? * 1 *)', '2027-01-03T06:00'],
  ['cron(0 6 ? * L *)', '2027-01-09T06:00'],
  ['cron(0 6 ? * 6L *)', '2027-01-29T06:00'],
  ['cron(0 6 ? * 3#2 *)', '2027-01-12T06:00'],
  ['cron(0 6 L * ? *)', '2027-01-31T06:00'],
  ['cron(0 6 3W * ? *)', '2027-01-04T06:00'],
  ['cron(0/30 20-2 ? * MON-FRI *)', '2027-01-04T00:00'],
  ['cron(0 6 1 1 ? 2099)', '2099-01-01T06:00'],
  ['cron(0 6 1 1 ? 2020)', undefined],
  ['rate(1 minute)', '2027-01-02T16:01'],
  ['rate(5 hours)', undefined],
  ['rate(5 hours)', '2027-01-02T18:07', '2027-01-02T03:07:00.000Z'],
])('%s next fires at %s', (schedule, next, lastTick = undefined) => {
  expect(nextRunOf(schedule, SATURDAY, lastTick)).toBe(next && `${next}:00.000Z`);
});

it.each(['0 6 * * * *', '0 6 ? * ? *', '0 25 * * ? *', '0 6 ? * FOO *', '0 6 31 2 ? *'])(
  'finds fault with cron(%s)',
  (fields) => {
    expect(faultOfSchedule(`cron(${fields})`, SATURDAY)).toBeDefined();
  },
);

it.each([
  ['SELECT $scheduled_time::DATE', true],
  ['SELECT $Scheduled_Time', true],
  ['SELECT $"scheduled_time"', true],
  ["SELECT '$scheduled_time', a$scheduled_time, $scheduled_times -- $scheduled_time", false],
])('binds the time for %s: %s', (sql, isBound) => {
  expect(requestAt({ sql }, '2027-01-02T16:00:00.000Z').params !== undefined).toBe(isBound);
});

it('finds the last of any number of failures in a few requests', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 0, max: 9000 }),
      fc.constantFrom(1, 7, 1440),
      fc.nat(3),
      fc.boolean(),
      async (count, step, quiet, hasGood) => {
        const runAt = (at) => ({
          report: { name: 'r' },
          scheduledTime: new Date(at * step * MINUTE + 6e11).toISOString(),
        });
        const keys = Array.from({ length: count }, (_, at) => `${folderOf(runAt(at + 1))}failure.json`);
        keys.push(`${folderOf(runAt(count + 1))}r.csv`, 'reports/r/latest.json');
        let requests = 0;
        const store = {
          list: async (_, most, after) => (requests++, keys.filter((key) => key > after).slice(0, most)),
          read: async (key) =>
            JSON.stringify({ version: 1, name: key, ...runAt(0), error: { code: 'SETUP', message: '' } }),
        };
        const now = Date.parse(runAt(count + 1 + 5000 * quiet).scheduledTime);
        const found = await readLastFailure(store, 'r', hasGood ? runAt(0) : undefined, now);
        expect(found).toEqual(count === 0 ? undefined : await failedRun(store, runAt(count)).read());
        expect(requests).toBeLessThan(20);
      },
    ),
    { seed: 29, numRuns: 60 },
  ));

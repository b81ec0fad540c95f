import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { refuseIfBackwards, refuseIfOvertaken, sinceOf } from '../../../functions/reports/baseline.ts';

const at = (day) => new Date(Date.UTC(2026, 0, day)).toISOString();
const backup = (day) => ({ name: `night-${day}`, takenAt: at(day) });
const SUBJECT = { table: 'shop.orders', ignore: [], backup: 'nightly', generation: 1 };
const run = (day, read, since, more) => ({
  scheduledTime: at(day),
  backup: read,
  changes: { ...SUBJECT, since, ...more },
});
const LAST = run(5, backup(5), backup(4), { generation: 2 });
const since = (more, history) =>
  sinceOf({ ...SUBJECT, generation: 2, ...more }, at(6), { baseline: LAST, latest: LAST, ...history });

describe('a new run', () => {
  it("compares with the baseline's backup, also while the latest pointer lags", () => {
    expect(since({})).toEqual(backup(5));
    expect(since({}, { latest: run(4, backup(4), null) })).toEqual(backup(5));
  });

  it.each([
    ['a new report', {}, { baseline: undefined, latest: undefined }],
    ['a report that had SQL', {}, { baseline: undefined, latest: { scheduledTime: at(5) } }],
    ['a higher generation, of any table', { generation: 3, table: 'shop.users' }, {}],
    ['a higher generation, though the baseline is lost', { generation: 3 }, { baseline: undefined }],
  ])('has every row for %s', (_, more, history) => {
    expect(since(more, history)).toBeNull();
  });

  it.each([
    [{}, { baseline: undefined }, /baseline\.json is gone.*generation to 3/],
    [{}, { baseline: run(4, backup(4), null) }, /out of date.*generation to 3/],
    [{ backup: 'weekly', ignore: ['note'] }, {}, /another changes\.ignore and options\.backup.*generation to 3/],
    [{ consistency: 'ONE' }, {}, /another options\.consistency/],
    [{ generation: 1 }, {}, /cannot go back/],
    [{ generation: 3 }, { baseline: run(7, backup(7), null) }, /later run/],
  ])('is refused with %j after %j', (more, history, message) => {
    expect(() => since(more, history)).toThrow(message);
  });

  it('may read the same backup again, but no older one', () => {
    expect(() => refuseIfBackwards(backup(4), LAST.changes)).not.toThrow();
    expect(() => refuseIfBackwards(backup(3), LAST.changes)).toThrow('older than night-4');
  });
});

it('does not publish changes whose baseline was lost while they were found', () => {
  expect(() => refuseIfOvertaken(LAST, undefined)).toThrow('baseline.json is gone');
});

it('publishes one unbroken chain, in order of time, however runs overlap, fail and start again', () => {
  const step = fc.tuple(fc.constantFrom('backup', 'start', 'start', 'end', 'end', 'fail', 'restart'), fc.nat());
  fc.assert(
    fc.property(fc.array(step, { minLength: 30, maxLength: 60 }), (steps) => {
      const [chain, running] = [[], []];
      let [latestBackup, generation] = [backup(0), 1];
      for (const [day, [action, pick]] of steps.entries()) {
        const baseline = chain.at(-1);
        if (action === 'backup') latestBackup = backup(day);
        else if (action === 'restart') generation++;
        else if (action === 'start') {
          const from = sinceOf({ ...SUBJECT, generation }, at(day), { baseline, latest: baseline });
          running.push(run(day, latestBackup, from, { generation }));
        } else if (running.length > 0) {
          const [ended] = running.splice(pick % running.length, 1);
          try {
            if (action === 'fail') continue;
            refuseIfOvertaken(ended, baseline);
            chain.push(ended);
          } catch (error) {
            expect(error.code).toBe('CONFLICT');
            expect(baseline.endedOn > ended.scheduledTime).toBe(true);
          }
          ended.endedOn = at(day);
        }
      }
      for (const [index, { scheduledTime, changes }] of chain.entries()) {
        const before = chain[index - 1];
        expect(changes.since).toEqual(changes.generation === before?.changes.generation ? before.backup : null);
        expect(scheduledTime > (before?.scheduledTime ?? '')).toBe(true);
      }
    }),
    { numRuns: 300 },
  );
});

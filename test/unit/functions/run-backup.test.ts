import { expect, it } from 'vitest';
import { refuseIfStale } from '../../../core/reports/run-backup.ts';

const at = (hours) => new Date(Date.parse('2026-01-01T00:00:00Z') + hours * 3_600_000).toISOString();
const backup = (name, hours) => ({ name, takenAt: at(hours), notes: [] });
const run = (read, last, hours, maxAgeHours) => () =>
  refuseIfStale({ backup: read, startedAt: at(hours) }, last, maxAgeHours);

it.each([
  ['is over two days old', run(backup('a', 0), backup('a', 0), 48.1)],
  ['is older than the age that it sets', run(backup('a', 0), backup('a', 0), 7, 6)],
  ['is now dated by its earliest node', run(backup('a', 0), backup('a', 1), 72)],
])("fails a report whose last run's backup %s", (_, start) => {
  expect(start).toThrow('raise maxBackupAgeHours');
});

it.each([
  ['the same backup for two days', run(backup('a', 0), backup('a', 0), 48)],
  ['the same backup for as long as it sets', run(backup('a', 0), backup('a', 0), 160, 168)],
  ['an old backup in its first run', run(backup('a', 0), undefined, 500)],
  ['an old backup that its last run did not read', run(backup('b', 24), backup('a', 0), 500)],
  ['a later backup of the same name', run(backup('a', 24), backup('a', 0), 500)],
  ['the cluster', run(undefined, backup('a', 0), 500)],
])('lets a report read %s', (_, start) => {
  expect(start).not.toThrow();
});

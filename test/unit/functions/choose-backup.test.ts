import { expect, it } from 'vitest';
import { chooseBackup } from '../../../core/sources/choose-backup.ts';

const CLUSTER = { hasCluster: true, backups: [] };
const BOTH = { hasCluster: true, backups: ['nightly'] };
const ONE = { hasCluster: false, backups: ['nightly'] };
const TWO = { hasCluster: false, backups: ['nightly', 'weekly'] };

it.each([
  [{}, CLUSTER, undefined],
  [{}, BOTH, undefined],
  [{ backup: 'nightly' }, BOTH, 'nightly'],
  [{}, ONE, 'nightly'],
  [{ backupName: 'monday' }, ONE, 'nightly'],
  [{ backup: 'Weekly' }, TWO, 'weekly'],
])('takes %j on %j for %s', (options, declared, name) => {
  expect(chooseBackup(options, declared)).toBe(name);
});

it.each([
  [{}, TWO, 'one of: "nightly", "weekly".'],
  [{ backupName: 'monday' }, BOTH, 'one of: "nightly".'],
  [{ backup: 'nightly' }, CLUSTER, 'declares no backups'],
  [{ backupName: 'monday' }, CLUSTER, 'declares no backups'],
  [{ backup: 'weakly' }, TWO, 'Did you mean "weekly"?'],
  [{ backup: 's3://backups/prod' }, ONE, 'There is no backup'],
  [{ backup: 'constructor' }, ONE, 'There is no backup'],
])('refuses %j on %j', (options, declared, message) => {
  expect(() => chooseBackup(options, declared)).toThrow(message);
});

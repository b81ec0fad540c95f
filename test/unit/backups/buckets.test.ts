// What holds for a backup in any bucket. test/faults/backups has the clouds' SDKs and emulators.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Backups } from '../../../core/api/backups.ts';
import { Archived } from '../../../core/storage.ts';
import { checkRange } from '../../../platform/object-range.ts';
import { optionalPackage } from '../../../platform/optional-package.ts';
import { failureOf, FIXTURE_ROWS, scan } from './in-memory.ts';
import { both } from './layouts.ts';

const locationsOf = (location) => new Backups({ location }, undefined).locations;

describe('a location', () => {
  it.each([
    ['gs://bucket/a/b/', 'gs://bucket/a/b'],
    ['AZ://container', 'az://container'],
    ['s3a://bucket/a@b?', 's3://bucket/a@b?'],
  ])('may be %s', (given, location) => expect(locationsOf(given)).toEqual([location]));

  it.each([
    'gs://',
    'az:///prod',
    'az://container/prod?sv=1&sig=SECRET',
    'https://account.blob.core.windows.net/container?sig=SECRET',
    's3://id:SECRET@bucket/prod',
    's3://id:SECRET/SECRET@bucket/prod',
  ])('may not be %s, and its secret is not shown', (given) => {
    expect(() => locationsOf(given)).toThrow(/^(?!.*SECRET).*az:\/\/container\/prefix/);
  });
});

it('names the command that installs a missing SDK', async () => {
  expect(await failureOf(optionalPackage('@ringscan/absent', 'Reading'))).toMatch(
    /^SETUP.*is not installed\. Run `npm install @ringscan\/absent`/,
  );
});

it('installs no SDK of Google or Azure for those who do not ask', () => {
  const { packages } = JSON.parse(readFileSync(new URL('../../../package-lock.json', import.meta.url), 'utf8'));
  const sdks = Object.entries(packages).filter(([path]) => /@azure|google/.test(path));
  expect(new Set(sdks.map(([, { dev, devOptional }]) => dev ?? devOptional))).toEqual(new Set([true]));
});

it('takes an answer only from the offset and the version that were asked for', () => {
  const [offset, version] = [fc.constantFrom(0, 1, 10, 2 ** 40), fc.constantFrom('a', 'b')];
  const property = fc.property(offset, offset, version, version, (asked, given, pinned, found) => {
    const headers = { version: found, contentRange: `bytes ${given}-${given + 4}/${given + 9}`, contentLength: 5 };
    const check = () => checkRange('gs://b/k', headers, asked, { etag: pinned });
    if (asked === given && pinned === found) expect(check()).toBe(given + 9);
    else expect(check).toThrow(pinned === found ? 'Range' : 'overwritten');
  });
  fc.assert(property, { seed: 1 });
});

describe('an archived file', () => {
  const archived = (pattern) =>
    Object.assign(both(), {
      onRead(path) {
        if (pattern.test(path)) throw new Archived(path, 'GLACIER');
      },
    });

  it.each(['Data', 'Statistics', 'CompressionInfo', 'Summary'])('%s.db is read from another replica', async (name) => {
    const warnings = [];
    const rows = await scan(archived(RegExp(`/a/.*-${name}.db`)), { warn: (text) => warnings.push(text) });
    expect(rows).toEqual(await scan(both()));
    expect(warnings).toContainEqual(expect.stringMatching(`${name}.db is archived.*Another replica`));
  });

  it('is missing, and not damaged, where too few replicas are left', async () => {
    const expected = /^NOT_FOUND.*is archived in GLACIER\. Restore it/;
    expect(await failureOf(scan(archived(/-Data.db/)))).toMatch(expected);
    expect(await failureOf(scan(archived(/\/a\/.*-Data.db/), { consistency: 'ALL' }))).toMatch(expected);
  });
});

it('reads a file in no split but in the version that the plan was made from', async () => {
  let reads;
  const replacedAfter = (last) => {
    reads = 0;
    const onRead = (path, pin) => {
      if (path.endsWith('-CompressionInfo.db')) checkRange(path, { version: ++reads > last ? 'new' : 'old' }, 0, pin);
    };
    return scan(Object.assign(both(), { onRead }), { splits: 4 });
  };
  expect(await replacedAfter(Infinity)).toHaveLength(FIXTURE_ROWS);
  expect(await failureOf(replacedAfter(reads - 1))).toMatch(/^CONFLICT.*overwritten/);
});

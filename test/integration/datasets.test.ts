import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { emptyFolder } from '../../cli/folder-output.ts';
import { copySnapshot, SYSTEM_KEYSPACES, takeSnapshot } from '../support/backups.ts';
import { node, useKeyspace } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { useCrampedJobs } from '../support/cramped.ts';
import { readBack } from '../support/datasets.ts';

const context = useKeyspace('datasets', 'CREATE TABLE t (k int PRIMARY KEY, place text, day date, price decimal)');
const job = useCrampedJobs();
// prettier-ignore
const PLACES = [
  'north', 'North', '../../up', '..', '/root', 'a=b/c=d', '100%', '%2F', 'a+b c', 'Zürich 東京', 'NULL', 'null', 'dot.', 'line\nbreak',
  'C:\\x', '*?[', '_hidden', null,
];
const ROWS = Array.from({ length: 360 }, (_, k) => ({
  k,
  place: PLACES[k % PLACES.length],
  day: `2026-01-0${1 + (k % 4)}`,
  price: k === 7 ? '0.001' : String(k),
}));
const AS_READ = ROWS.map(({ k, place, day, price }) => [k, place, day, Number(price).toFixed(3)]);
const READ = 'SELECT k, place, day, price FROM files ORDER BY k';

beforeAll(() => context.rs.fromRows(ROWS).saveTo('t'));

const env = { RINGSCAN_PORT: String(node.port), RINGSCAN_KEYSPACE: 'datasets' };
const ringscan = (...args) => runCli(['query', ...args], { env });

const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, '_manifest.json'), 'utf8'));

function expectWhole(folder) {
  const { rows, files, version } = manifestIn(folder);
  const found = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  expect(found.sort()).toEqual(['_manifest.json', ...files.map(({ path }) => path)].sort());
  expect(files.map(({ bytes }) => bytes)).toEqual(files.map(({ path }) => statSync(join(folder, path)).size));
  expect({ version, rows }).toEqual({ version: 1, rows: ROWS.length });
  return files;
}

it('writes folders that give back every value, and that no value leads out of', async () => {
  const written = await ringscan(
    'FROM t',
    '--splits',
    '5',
    '--output',
    'deep/by-place/',
    '--partition-by',
    'place,DAY',
  );
  expect(written).toMatchObject({ status: 0, stderr: '' });
  const folder = join(home, 'deep/by-place');
  for (const { path } of expectWhole(folder)) expect(path).toMatch(/^place=[^/]+\/day=[\d-]+\/part-\d+\.parquet$/);
  expect(readdirSync(join(home, 'deep'))).toEqual(['by-place']);
  expect(await readBack(folder, READ)).toEqual(AS_READ);
});

it.each([
  ['rows', 'FROM t', undefined],
  ['rows, in folders', 'FROM t', ['day']],
  ['shuffled groups', 'SELECT min(k) AS k, min(place) AS place, min(day) AS day, price FROM t GROUP BY price', ['day']],
])("writes a job's %s in shares that have one schema", async (name, sql, partitionBy) => {
  const request = { sql, export: { partitionBy }, options: { keyspace: 'datasets', splits: 6 } };
  const inFolder = await emptyFolder(join(home, name));
  let last, id;
  await inFolder(async (exports) => void ({ last, id } = await job(request, { memoryBytes: 20_000, exports })));
  const folder = join(home, name, 'exports', id);
  expect(last.exchanges.at(-1).kind).toBe('export');
  const { columns, types, ...manifest } = manifestIn(folder);
  const inFiles = await readBack(folder, 'SELECT DISTINCT typeof(price) FROM files');
  expect([manifest.sql, [[types[columns.indexOf('price')]]]]).toEqual([sql, inFiles]);
  expect(new Set(expectWhole(folder).map(({ path }) => path.slice(-13))).size).toBeGreaterThan(1);
  expect(await readBack(folder, READ)).toEqual(AS_READ);
  const schemas = `SELECT count(DISTINCT (type, scale, precision)) FROM parquet_schema('${folder}/**/*.parquet') WHERE name = 'price'`;
  expect(await readBack(folder, schemas)).toEqual([['1']]);
});

it('writes one file with the schema for no rows', async () => {
  mkdirSync(join(home, 'none'));
  await ringscan('SELECT k FROM t WHERE k < 0', '--output', 'none');
  expect(await readBack(join(home, 'none'), 'SELECT count(k) FROM files')).toEqual([['0']]);
});

it.each([
  ['a column that is not there', ['FROM t', '--partition-by', 'plac'], 'Did you mean "place"'],
  ['a type that no name can hold', ['FROM t', '--partition-by', 'price'], 'cannot be named after "price"'],
  ['names that differ in case', ['SELECT k AS a, place AS "A" FROM t', '--partition-by', 'a'], 'only in case'],
  ['a name that needs escapes', ['SELECT k, day AS "a/b" FROM t', '--partition-by', 'a/b'], 'Rename it'],
  ['empty text', ["SELECT k, '' AS v FROM t", '--partition-by', 'v'], 'take for null'],
  ['a long value', ["SELECT k, repeat('é', 200) AS v FROM t", '--partition-by', 'v'], 'too long'],
  ['too many values', ['SELECT 1, range AS v FROM range(6000)', '--partition-by', 'v'], 'over 5000 folders'],
  ['another format', ['FROM t', '--format', 'csv'], 'gets Parquet'],
])('refuses %s, and leaves no folder', async (name, args, message) => {
  const { status, stderr } = await ringscan(...args, '--output', `${name}/`);
  expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining(message) });
  expect(readdirSync(home).filter((entry) => entry.includes(name))).toEqual([]);
});

it('names folders in lower case, as Athena looks for them, and keeps the spelling in the manifest', async () => {
  await ringscan('SELECT k, k % 2 AS "userId" FROM t', '--output', 'users/', '--partition-by', 'userId');
  const manifest = JSON.parse(readFileSync(join(home, 'users/_manifest.json'), 'utf8'));
  expect(readdirSync(join(home, 'users'))).toEqual(['_manifest.json', 'userid=0', 'userid=1']);
  expect(manifest.partitionBy).toMatchObject([{ name: 'userId' }]);
});

it('refuses a folder that holds a file, and --export with no stack', async () => {
  writeFileSync(join(home, 'theirs.txt'), '');
  expect((await ringscan('FROM t', '--output', '.')).stderr).toContain('is not empty');
  expect((await ringscan('FROM t', '--export')).stderr).toContain('no export location');
});

it("gives in the manifest the columns' types and the whole query, but no parameter or local row", async () => {
  writeFileSync(join(home, 'few.csv'), 'k,word\n7,local-secret\n');
  const sql = `SELECT k, price, day FROM t JOIN few USING (k) WHERE word <> ? /* ${'long '.repeat(300)}*/`;
  const args = ['--with', 'few=few.csv', '--output', 'told/', '--partition-by', 'day', '--param', 'param-secret'];
  expect(await ringscan(sql, ...args)).toMatchObject({ status: 0 });
  expect(manifestIn(join(home, 'told'))).toEqual({
    ...{ version: 1, job: expect.any(String), format: 'parquet', sql, rows: 1 },
    columns: ['k', 'price', 'day'],
    types: ['INTEGER', 'DECIMAL(18,3)', 'DATE'],
    partitionBy: [{ name: 'day', type: 'DATE' }],
    files: [{ path: 'day=2026-01-04/part-00000.parquet', rows: 1, bytes: expect.any(Number) }],
  });
});

it("names CQL's own types in the manifest, also for no rows", async () => {
  await context.admin.execute('CREATE TABLE own (id timeuuid PRIMARY KEY, took list<duration>, at timestamp)');
  await ringscan('SELECT id, took, "at" FROM own', '--output', 'own/');
  expect(manifestIn(join(home, 'own')).types).toEqual(['timeuuid', 'duration[]', 'TIMESTAMP']);
});

it('names the backup in the manifest, whether it is scanned or its cache is read', async () => {
  const keyspaces = ['datasets', ...SYSTEM_KEYSPACES];
  const taken = await takeSnapshot(node, `datasets-${Date.now()}`, keyspaces);
  const { location, name } = await copySnapshot(taken, join(home, 'backup'), keyspaces);
  const sql = 'SELECT day, sum(price) AS total FROM t WHERE k <> ? GROUP BY day';
  for (const scans of [true, false]) {
    const args = ['--backup', location, '--cache', 'cache', '--output', 'nightly/', '--overwrite', '--stats'];
    const stats = JSON.parse((await ringscan(sql, ...args, '--param', '5')).stderr.trim().split('\n').at(-1));
    expect(stats.splits > 0).toBe(scans);
    const manifest = manifestIn(join(home, 'nightly'));
    expect([manifest.sql, manifest.backup]).toEqual([sql, { name, takenAt: stats.backup.takenAt }]);
  }
});

it('replaces an export only with --overwrite, and only once a query has succeeded', async () => {
  const folder = join(home, 'again');
  await ringscan('FROM t', '--output', 'again/', '--partition-by', 'day');
  expect((await ringscan('SELECT 1', '--output', 'again/')).stderr).toContain('give --overwrite');
  for (const args of [["SELECT error('no') FROM t"], ["SELECT k, '' AS v FROM t", '--partition-by', 'v']])
    expect((await ringscan(...args, '--output', 'again/', '--overwrite')).status).not.toBe(0);
  expect(expectWhole(folder)).toHaveLength(4);

  const fromItself = ['FROM old', '--with', 'old=again/', '--output', 'again', '--overwrite'];
  expect(await ringscan(...fromItself)).toMatchObject({ status: 0, stderr: '' });
  expect(expectWhole(folder)).toHaveLength(1);
  expect(await readBack(folder, READ)).toEqual(AS_READ);
  expect(readdirSync(home).filter((name) => name.includes('again'))).toEqual(['again']);
});

it('replaces an export of the released version', async () => {
  const folder = join(home, 'released');
  cpSync(join(import.meta.dirname, '../release/fixtures/261623a/files/export'), folder, { recursive: true });
  expect(await ringscan('FROM t', '--output', folder, '--overwrite')).toMatchObject({ status: 0 });
  expect(expectWhole(folder)).toHaveLength(1);
});

it('refuses a folder of other files before it runs the query', async () => {
  mkdirSync(join(home, 'theirs'));
  writeFileSync(join(home, 'theirs/part-00000.parquet'), 'theirs');
  const { status, stderr } = await ringscan('FROM nowhere', '--output', 'theirs/', '--overwrite');
  expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining('no _manifest.json') });
});

it('refuses --overwrite with nothing to replace, and takes it for a file', async () => {
  for (const args of [['SELECT 1'], ['SHOW TABLES'], ['SELECT 1', '--output', '-']])
    expect(await ringscan(...args, '--overwrite')).toEqual({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('--overwrite has no effect'),
    });
  writeFileSync(join(home, 'one.csv'), 'old');
  await ringscan('SELECT 1 AS n', '--output', 'one.csv', '--overwrite');
  expect(readFileSync(join(home, 'one.csv'), 'utf8')).toBe('n\n1\n');
});

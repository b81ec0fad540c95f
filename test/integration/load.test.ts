import { createReadStream, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Connection } from '../../core/api/connection.ts';
import { TEXT_FORMATS } from '../../core/files/output/formats.ts';
import { loadFile } from '../../core/write/load/load.ts';
import { nodePlatform } from '../../platform/node.ts';
import { node, useKeyspace, where } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { dice, ROUNDS, SEED } from '../support/random/dice.ts';
import { orNull, randomType, SCALARS } from '../support/random/values.ts';

const context = useKeyspace('loading', 'CREATE TABLE t (k text PRIMARY KEY, n int);');
const connection = new Connection({ ...where, keyspace: 'loading' }, nodePlatform);
afterAll(() => connection.close());

const userTypes = [];
const FORMATS = [...Object.keys(TEXT_FORMATS), 'parquet', 'xlsx'];
const AWKWARD = [
  '',
  ' ',
  'NULL',
  '""',
  '=1',
  "'=1",
  "'",
  '\ufeffa',
  '\r',
  '\r\n',
  'a\n',
  '"\0',
  '\\N',
  '007',
  '\u2028',
];

describe.each(Array.from({ length: ROUNDS }, (_, round) => SEED + round))('random values, seed %i', (seed) => {
  const table = `t${seed}`;
  const read = (copy) =>
    context.rs.sql(`SELECT * EXCLUDE (copy) FROM ${table} WHERE copy = ? ORDER BY k`, copy).collect();
  let written;

  beforeAll(async () => {
    const roll = dice(seed);
    const known = userTypes.length;
    const awkward = fc.constantFrom(...AWKWARD);
    const types = [
      ...Object.entries(SCALARS).map(([cql, values]) => ({ cql, values })),
      ...roll.times(12, 12, () => randomType(roll, 2, userTypes)),
      { cql: 'text', values: awkward },
      { cql: 'list<text>', values: fc.array(awkward, { minLength: 1 }) },
      { cql: 'map<text, int>', values: fc.constantFrom(...AWKWARD, '__proto__').map((key) => new Map([[key, 1]])) },
      ...['double', 'timestamp', 'blob', 'boolean'].map((key) => ({
        cql: `map<${key}, int>`,
        values: SCALARS[key].map((each) => new Map([[each, 1]])),
      })),
      { cql: 'map<frozen<list<text>>, int>', values: awkward.map((key) => new Map([[[key], 1]])) },
    ];
    for (const statement of userTypes.slice(known)) await context.admin.execute(statement);
    const columns = types.map(({ cql }, at) => `c${at} ${cql}`);
    await context.admin.execute(`CREATE TABLE ${table} (copy text, k int, ${columns}, PRIMARY KEY (copy, k))`);
    const row = fc.record(Object.fromEntries(types.map(({ values }, at) => [`c${at}`, orNull(values)])));
    const rows = fc.sample(row, { seed, numRuns: 120 }).map((values, k) => ({ copy: 'original', k, ...values }));
    await context.rs.fromRows(rows).saveTo(table);
    written = await read('original');
  });

  it.each(FORMATS)('load back unchanged from %s', async (format) => {
    const sql = `SELECT * REPLACE ('${format}' AS copy) FROM loading.${table} WHERE copy = 'original'`;
    const answer = await connection.runner.run({ sql });
    const file = format === 'parquet' ? await answer.parquet() : format === 'xlsx' && (await answer.workbook());
    const input = file ? createReadStream(file) : Readable.from(TEXT_FORMATS[format](answer));
    const faults = [];
    const request = { input, table, format: format === 'safe-csv' ? format : undefined };
    const loaded = await loadFile(connection, request, { onBadRow: (fault) => faults.push(fault) }).catch(String);
    await answer.dispose();
    expect({ faults, loaded }).toEqual({ faults: [], loaded: { written: 120, rejected: 0 } });
    expect(await read(format)).toEqual(written);
  });
});

describe('the command', () => {
  const env = { RINGSCAN_PORT: String(node.port) };
  const stored = (keys) =>
    context.rs.sql('SELECT k, n, ttl(n) > 0 AS expires FROM t WHERE k IN ? ORDER BY k', keys).collect();

  it('takes gzip from standard input, with a time to live', async () => {
    const args = ['load', '--table', 'loading.t', '--ttl', '5000', '--consistency', 'all'];
    const { status, stdout, stderr } = await runCli(args, { env, input: gzipSync('K;N\n007;1\n') });
    expect([status, stdout, stderr]).toEqual([0, '', expect.stringMatching(/^Wrote 1 row to loading\.t in .* s\.\n$/)]);
    expect(await stored(['007'])).toEqual([{ k: '007', n: 1, expires: true }]);
  });

  it('writes nothing if a row is bad, unless told where to keep it', async () => {
    writeFileSync(join(home, 'in.csv'), 'k,n\na,1\nb,\x1b[2J\n');
    const args = ['load', 'in.csv', '--table', 'loading.t'];
    expect(await runCli(args, { env })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^line 3, column "n": "\\u001b\[2J" is not a valid int\.\n.*Nothing was written/),
    });
    expect(await stored(['a', 'b'])).toEqual([]);

    expect(await runCli([...args, '--rejects', 'bad.csv'], { env })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('Kept 1 bad row in bad.csv'),
    });
    expect(await stored(['a', 'b'])).toMatchObject([{ k: 'a' }]);
    expect(readFileSync(join(home, 'bad.csv'), 'utf8')).toBe('k,n\nb,\x1b[2J\n');
  });
});

it('lets the last of two rows with one key stand', async () => {
  await loadFile(connection, { input: Readable.from(['k,n\ntwice,2\ntwice,1\n']), table: 't' });
  expect(await context.rs.sql("SELECT n FROM t WHERE k = 'twice'").collect()).toEqual([{ n: 1 }]);
});

it('never lets the rejects overwrite the input', async () => {
  const input = join(home, 'precious.csv');
  writeFileSync(input, 'k,n\na,b\n');
  await expect(loadFile(connection, { input, table: 't', rejects: input })).rejects.toThrow(/--rejects names the file/);
  expect(readFileSync(input, 'utf8')).toBe('k,n\na,b\n');
});

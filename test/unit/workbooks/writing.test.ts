import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { JSON_TEXT } from '../../../core/engine/vectors/read-values.ts';
import { requireRoomInSheet } from '../../../core/files/sheet-limits.ts';
import { home, runCli } from '../../support/cli.ts';
import { connection, query, rowsOf, SAMPLE, sourcesOf, written } from '../../support/queries.ts';
import { ROUNDS, SEED } from '../../support/random/dice.ts';
import { openTerminal } from '../../support/terminal.ts';
import { checkPath, sent, tableOf } from '../load/checking.ts';
import { writtenByRingscan } from './making.ts';

const printed = async (request) => rowsOf(await connection.runner.run(request), JSON_TEXT);

describe("ringscan's own workbook", () => {
  const piece = fc.constantFrom(
    ...'k v Total 007 1.10 =1+1 TRUE _x0041_ _x005F _ x000D_ & < ]]> 😀 \uffff'.split(' '),
    ' ',
    '\r',
    '\n',
    '\0',
  );
  const text = fc.array(piece, { maxLength: 3 }).map((pieces) => pieces.join(''));
  const instant = fc.date({
    min: new Date('1890-01-01'),
    max: new Date('9999-12-31T23:59:59.999Z'),
    noInvalidDate: true,
  });

  it.each([
    ['text', text],
    ['bigint', fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(0n, 2n * 10n ** 15n)).map(String)],
    ['decimal', fc.constantFrom('1.234', '0.0000001', '-5', '123456789012345.6', '0.12345678901234567891')],
    ['double', fc.oneof(fc.double(), fc.constantFrom(0.1 + 0.2, 1.234, 1e15, 1e21, 1.23456789012345e22, -0, 1e300))],
    ['boolean', fc.boolean()],
    [
      'timestamp',
      fc
        .oneof(
          instant,
          fc.integer().map((count) => new Date(count * 1237)),
        )
        .map((date) => date.toISOString()),
    ],
    ['uuid', fc.uuid({ version: 4 })],
    ['date', instant.map((date) => date.toISOString().slice(0, 10))],
    ['time', fc.constantFrom('00:00:00', '23:59:59.999', '07:30:00.000000001')],
    ['blob', fc.constantFrom('0x', '0x12', '0x1234')],
  ])('gives a column of %s back to load and to a query, with no flag', async (type, value) => {
    const samples = fc.sample(fc.tuple(text, fc.option(value)), { seed: SEED, numRuns: 200 * ROUNDS });
    const rows = samples.map(([k, v], at) => [k || String(at), v]);
    const spelt = (v) => (Object.is(v, -0) ? '-0' : typeof v === 'number' ? String(v) : v);
    const columns = [
      { name: 'k', type: 'text' },
      { name: 'v', type },
    ];
    const request = { sql: 'FROM t', sources: { t: { columns, rows: rows.map((row) => row.map(spelt)) } } };
    const path = await writtenByRingscan(request);
    const table = tableOf({ k: 'text', v: type });
    const expected = sent(
      table,
      rows.map(([k, v]) => ({ k, v })),
    );
    expect(await checkPath(table, path)).toMatchObject({ rows: expected, faults: [], error: undefined });
    expect(await printed({ sql: 'FROM f', sources: await sourcesOf(['--with', `f=${path}`]) })).toEqual(
      await printed(request),
    );
  });

  it.each([
    "VALUES (NULL, NULL), (1, ''), (NULL, NULL)",
    "SELECT unnest(['v', 'Total', NULL, '1', 'Total']) AS v",
    'SELECT \'1.10\' AS "2024", \'03/04/2024\' AS "7"',
    'SELECT 1 AS n WHERE false',
    "SELECT repeat('😀', 16383) || 'x' AS longest",
  ])('keeps the rows of %s', async (sql) => {
    const sources = await sourcesOf(['--with', `f=${await writtenByRingscan({ sql })}`]);
    expect(await printed({ sql: 'FROM f', sources })).toEqual(await printed({ sql }));
  });
});

describe('a result that no sheet holds', () => {
  it('is one with a row, a column or a UTF-16 unit too many', async () => {
    expect(() => requireRoomInSheet(1_048_575, 16_384)).not.toThrow();
    expect(() => requireRoomInSheet(1, 16_385)).toThrow('16,385 columns');
    await expect(writtenByRingscan({ sql: 'SELECT 1 FROM range(1048576)' })).rejects.toThrow('1,048,576 rows');
    const sql = "SELECT repeat('😀', CASE WHEN range = 4999 THEN 16384 ELSE 1 END) AS t FROM range(5000)";
    await expect(writtenByRingscan({ sql })).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringContaining('Column "t" in row 5000 has 32,768 characters'),
    });
  });
});

describe('the command line', () => {
  const BACKUP = ['--backup', SAMPLE.backup.location];
  const TOO_LONG = "SELECT repeat('x', 32768) AS t";
  const rowsIn = (name) => query('FROM f', ['--with', `f=${join(home, name)}`]);

  it('leaves an earlier file whole when it refuses, sends nothing down a pipe, and keeps the rows', async () => {
    writeFileSync(join(home, 'kept.xlsx'), 'earlier');
    const outcomes = await Promise.all([
      runCli(['query', ...BACKUP, TOO_LONG, '--output', 'kept.xlsx']),
      runCli(['query', ...BACKUP, TOO_LONG, '--format', 'xlsx']),
    ]);
    const refusal = { status: 2, stdout: '', stderr: expect.stringMatching(/a cell holds[^]*jobs results/) };
    expect(outcomes).toEqual([refusal, refusal]);
    expect(readFileSync(join(home, 'kept.xlsx'), 'utf8')).toBe('earlier');
    expect(readdirSync(home).filter((name) => name.includes('kept'))).toEqual(['kept.xlsx']);
  });

  it('writes one for each query of a batch', async () => {
    await runCli([
      'batch',
      ...BACKUP,
      written('SELECT 7 AS n', 'seven.sql'),
      '--output-dir',
      'out',
      '--format',
      'xlsx',
    ]);
    expect(await rowsIn('out/seven.xlsx')).toEqual([[7n]]);
  });

  it('writes one result to a workbook in the shell', async () => {
    const input = '.output shell.xlsx\nSELECT 1 AS n;\nSELECT 2 AS n;\n';
    expect((await runCli(['shell', ...BACKUP], { input })).stderr).toContain('a workbook, which holds one result');
    expect(await rowsIn('shell.xlsx')).toEqual([[1n]]);
  });

  it.each([
    ['no.xlsx.gz', 'packed already'],
    ['no.xls', 'end the name with .xlsx'],
  ])('refuses to write %s', async (name, message) => {
    expect((await runCli(['query', ...BACKUP, 'SELECT 1', '--output', name])).stderr).toContain(message);
    expect(existsSync(join(home, name))).toBe(false);
  });

  it('sends none to a terminal', async () => {
    const { text } = await openTerminal(['query', ...BACKUP, 'SELECT 1', '--format', 'xlsx']).ended();
    expect(text).toContain('A workbook is not text');
  });
});

import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { JSON_TEXT } from '../../../core/engine/vectors/read-values.ts';
import { onPath } from '../../../localstack/host/programs.ts';
import { installEnvironment, pythonOf } from '../../../localstack/python/environments.ts';
import { sayNotRun } from '../../support/not-run.ts';
import { connection, root, rowsOf, sourcesOf, written } from '../../support/queries.ts';
import { writtenByRingscan } from './making.ts';

const [soffice] = onPath('soffice');
if (!soffice) sayNotRun('the workbooks that LibreOffice reads and saves, as soffice is not on the PATH.');

/** SQL, and the kind and value of its cell. */
const CELLS = [
  ...['=1+1', '007', ' a ', 'a\nb', 'a\rb', '_x0041_', '😀<&>', '#N/A', 'TRUE'].map((text) => [`'${text}'`, 's', text]),
  ['999999999999999', 'n', 999_999_999_999_999],
  ['1000000000000001', 's', '1000000000000001'],
  ['-12.50', 'n', -12.5],
  ['1234567890123.456', 's', '1234567890123.456'],
  ['0.1::FLOAT', 'n', 0.1],
  ['1e300', 'n', 1e300],
  ['0.1::DOUBLE + 0.2', 'n', 0.1 + 0.2],
  ["'nan'::DOUBLE", 's', 'NaN'],
  ["'-0.0'::DOUBLE", 's', '-0.0'],
  ["DATE '1900-03-01'", 'd', '1900-03-01T00:00:00'],
  ["DATE '1900-02-28'", 's', '1900-02-28'],
  ["DATE '10000-01-01'", 's', '+010000-01-01'],
  ["TIMESTAMP '9999-12-31 23:59:59.999'", 'd', '9999-12-31T23:59:59.999000'],
  ["TIMESTAMP '2024-04-03 07:30:00.000001'", 's', '2024-04-03T07:30:00.000001Z'],
  ["TIME '07:30'", 'd', '07:30:00'],
  ["['a']", 's', '["a"]'],
  ["'\\xCA'::BLOB", 's', '0xca'],
  ['NULL', 'n', null],
];
const SAMPLE_ROW = [
  '1',
  '"007 😀\\n<"',
  '12.5',
  '"2024-04-03"',
  '"2024-04-03T07:30:00.250Z"',
  '"07:30:00"',
  '"36h"',
  'true',
];

const run = async (file, ...args) => (await promisify(execFile)(file, args)).stdout;
let python, own;

const peers = (...args) => run(python, join(import.meta.dirname, 'peers.py'), ...args);
const byOpenpyxl = async (path) => JSON.parse(await peers('read', path));
const byRingscan = async (path) =>
  rowsOf(await connection.runner.run({ sql: 'FROM f', sources: await sourcesOf(['--with', `f=${path}`]) }), JSON_TEXT);

beforeAll(async () => {
  python = pythonOf(
    await installEnvironment('workbooks', 'openpyxl and XlsxWriter', join(import.meta.dirname, '../../support')),
  );
  await peers('write', root);
  own = await writtenByRingscan({ sql: `SELECT ${CELLS.map(([sql], at) => `${sql} AS c${at}`)}` }, 'own.xlsx');
});

it("openpyxl reads ringscan's values, under a bold and frozen header", async () => {
  const rows = [CELLS.map((_, at) => ['s', `c${at}`]), CELLS.map(([, ...cell]) => cell)];
  expect(await byOpenpyxl(own)).toEqual({ rows, frozen: 'A2', bold: true });
});

it.each([
  ...['', '-1904', '-iso', '-stream'].map((way) => `openpyxl${way}`),
  ...['', '-1904', '-stream'].map((way) => `xlsxwriter${way}`),
])('ringscan reads what %s writes', async (name) => {
  expect(await byRingscan(join(root, `${name}.xlsx`))).toEqual([SAMPLE_ROW]);
});

it.each(['openpyxl', 'xlsxwriter'])('ringscan refuses a formula that %s has not calculated', async (name) => {
  await expect(byRingscan(join(root, `${name}-formula.xlsx`))).rejects.toThrow(/cell A2 .*never calculated/);
});

describe.skipIf(!soffice)('LibreOffice', () => {
  const saved = (name) => join(root, 'saved', `${name}.xlsx`);

  beforeAll(() => {
    const early = written('k,day\n1,1899-01-01\n2,1900-01-01\n3,1900-03-01\n', 'early.csv');
    const given = [own, early, join(root, 'openpyxl-formula.xlsx'), join(root, 'xlsxwriter-1904.xlsx')];
    const profile = `-env:UserInstallation=${pathToFileURL(join(root, 'profile'))}`;
    return run(soffice, profile, '--headless', '--convert-to', 'xlsx', '--outdir', join(root, 'saved'), ...given);
  });

  it("reads ringscan's values, and saves them unchanged but for a double's last digits", async () => {
    const cells = CELLS.map(([, kind, value]) => [kind, kind === 'n' && value ? Number(value.toPrecision(15)) : value]);
    expect((await byOpenpyxl(saved('own'))).rows[1]).toEqual(cells);
  });

  it.each(['openpyxl-formula', 'xlsxwriter-1904'])('saves %s as ringscan reads it', async (name) => {
    expect(await byRingscan(saved(name))).toEqual([SAMPLE_ROW]);
  });

  it('saves days before March 1900 as ringscan reads them', async () => {
    expect((await byRingscan(saved('early'))).map(([, day]) => day)).toEqual([
      '"1899-01-01"',
      '"1900-01-01"',
      '"1900-03-01"',
    ]);
  });
});

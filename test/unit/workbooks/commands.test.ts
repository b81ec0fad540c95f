import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { batchFiles } from '../../../cli/batch-files.ts';
import { readLocalTables } from '../../../cli/local-tables.ts';
import { checkResultFlags } from '../../../cli/results.ts';
import { runCli } from '../../support/cli.ts';
import { connection, root, SAMPLE, sourcesOf, written } from '../../support/queries.ts';
import { workbookOf } from './making.ts';

const [folder, book, link] = [`${root}/books`, `${root}/books/a.xlsx`, `${root}/link.csv`];
const REFUSAL = 'is a workbook that --with reads';
const bytes = await workbookOf([
  ['k', 'v'],
  [1, 'a'],
]);

beforeAll(() => {
  mkdirSync(folder);
  writeFileSync(book, bytes);
  for (const lock of ['~$a.xlsx', '.~lock.a.xlsx#']) writeFileSync(`${folder}/${lock}`, '\x05Alice');
  symlinkSync(book, link);
});

describe('a workbook that is read', () => {
  const reading = (path, output) =>
    readLocalTables({ with: [`f=${path}`], output }, connection, new AbortController().signal);

  it('may be open in a spreadsheet', async () => {
    expect((await sourcesOf(['--with', `f=${folder}`])).f.columns).toHaveLength(2);
  });

  it('is not replaced by a result under any name, as other files are', async () => {
    await expect(reading(book, `${folder}/../books/a.xlsx`)).rejects.toThrow(REFUSAL);
    await expect(reading(link, book)).rejects.toThrow(REFUSAL);
    await expect(reading(folder, link)).rejects.toThrow(REFUSAL);
    await expect(batchFiles(['a.sql'], [folder], folder, '.xlsx')).rejects.toThrow(REFUSAL);
    const csv = written('k,v\n1,a\n');
    for (const output of [csv, book]) expect(await reading(csv, output)).toHaveProperty('f');
  });

  it('is not emptied by the shell', async () => {
    const args = ['shell', '--backup', SAMPLE.backup.location, '--with', `f=${book}`];
    expect((await runCli(args, { input: `.output ${link}\nFROM f;\n` })).stderr).toContain(REFUSAL);
    expect(readFileSync(book)).toEqual(bytes);
  });
});

it("no other format is written under a workbook's name", async () => {
  const writing = (name) => checkResultFlags({ output: `${root}/${name}`, format: 'csv' }, connection.runner);
  await expect(writing('b.XLSX')).rejects.toThrow('names a workbook, but --format is csv');
  await expect(writing('b.xls')).rejects.toThrow('writes no .xls');
});

import { describe, expect, it } from 'vitest';
import { check, sent, tableOf } from './checking.ts';

const table = tableOf({ k: 'text', v: 'text' });
const rowsOf = (text) =>
  sent(
    table,
    text.split(' ').map((row) => ({ k: row.split(',')[0], v: row.split(',')[1] || null })),
  );
const fileOf = (text) => `${text.replaceAll(' ', '\r\n')}\r\n`;

describe.each(['w1,a k,c w3,d', 'w1, k,c w3,d', 'k,c w3,d', 'k, w3,d', 'w1,a w2,k', 'w1,a k,v w3,d', 'w1,a w2,k;v'])(
  'the rows %s, with no header,',
  (text) => {
    it('are refused with advice that loses none of them', async () => {
      const { rows, error } = await check(table, fileOf(text));
      expect([rows, error]).toEqual([[], expect.stringContaining('--columns')]);
      expect(error).not.toContain('--ignore-unknown');
    });

    it.each([{ columns: ['k', 'v'] }, { dialect: 'cqlsh' }, { dialect: 'dsbulk' }])('load with %j', async (options) => {
      expect((await check(table, fileOf(text), options)).rows).toEqual(rowsOf(text));
    });
  },
);

it('drops no rows above a value that equals a name, even with --ignore-unknown', async () => {
  expect((await check(table, fileOf('w1,a k,c w3,d'), { ignoreUnknown: true })).error).toMatch(/look like rows/);
});

it('takes the fields of an export with no header in the order of the table, and says so', async () => {
  expect(await check(table, 'w1,\\"\r\nk,c\r\n')).toMatchObject({
    rows: rowsOf('w1," k,c'),
    notes: [expect.stringMatching(/no header.* k, v\. --columns/), expect.anything()],
  });
});

it.each(['Report', 'Report,', 'Made,today ,', 'Made,today '])('still passes over the title %j', async (title) => {
  expect((await check(table, fileOf(`${title} k,v a,b`))).rows).toEqual(rowsOf('a,b'));
});

it('leaves out a header that --columns repeats', async () => {
  expect((await check(table, fileOf('k,v a,b'), { columns: ['k', 'v'] })).rows).toEqual(rowsOf('a,b'));
});

describe('in files that were joined', () => {
  it.each(['k,v', '\ufeffk,v', '\ufeff"k","v"', '"K","V"'])('the later header %j is no row', async (header) => {
    expect(await check(table, fileOf(`k,v a,b ${header} c,d`))).toMatchObject({
      rows: rowsOf('a,b c,d'),
      notes: [expect.stringMatching(/repeated, on 1 line/)],
    });
  });

  it('a line with its first field quoted alone is a row', async () => {
    expect(await check(table, fileOf('k,v "k",v'))).toMatchObject({ rows: rowsOf('k,v'), notes: [] });
  });

  it('a header in another order stops the load, since the rows under it could be misread', async () => {
    const numbers = tableOf({ k: 'int', v: 'int' });
    expect((await check(numbers, fileOf('k,v 1,2 v,k 3,4'), { rejects: '/dev/null' })).error).toMatch(
      /Line 3 is a header/,
    );
  });

  it('a line that may as well be a row is loaded, with a notice', async () => {
    expect(await check(table, fileOf('k,v v,k'))).toMatchObject({
      rows: rowsOf('v,k'),
      notes: [expect.stringMatching(/Line 2 looks like a header/)],
    });
  });
});

it.each([',k,v', 'Unnamed: 0,k,v'])('names the index of pandas in %j as the cause', async (header) => {
  const content = `${header}\n0,a,b\n`;
  expect((await check(table, content)).error).toMatch(/pandas.*--ignore-unknown/);
  expect((await check(table, content, { ignoreUnknown: true })).rows).toEqual(rowsOf('a,b'));
});

it('takes the apostrophe of safe-csv off a name, and never advises leaving that column out', async () => {
  const formulas = tableOf({ k: 'int', '=cmd': 'text' });
  const content = "k,'=cmd\n1,'=2\n";
  expect((await check(formulas, content)).error).toMatch(/^[^-]*--format safe-csv\.$/);
  expect((await check(formulas, content, { format: 'safe-csv' })).rows).toEqual(
    sent(formulas, [{ k: 1, '=cmd': '=2' }]),
  );
});

it.each([{}, { dialect: 'csv' }])('does not advise dropping ragged rows above a name, with %j', async (options) => {
  expect((await check(table, fileOf('w0 w1,a  k,c w3,d'), options)).error).toMatch(
    /^[^-]*line 4 is a row.*--columns\.$/,
  );
});

it('takes a line of empty texts for a row only if that is a key, and the file quotes no more than it must', async () => {
  const pairs = tableOf({ k: 'text', v: 'text' });
  pairs.columns[1].role = 'partition';
  expect((await check(pairs, 'k,v\n"",""\n')).rows).toEqual(sent(pairs, [{ k: '', v: '' }]));
  expect(await check(pairs, '"k","v"\n"",""\n')).toMatchObject({ rows: [], error: undefined });
  expect(await check(table, 'k,v\n"",""\n')).toMatchObject({ rows: [], error: undefined });
});

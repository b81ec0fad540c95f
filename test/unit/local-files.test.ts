import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { withOptionNames } from '../../core/files/options.ts';
import { readFileTable } from '../../core/files/table/read-table.ts';
import { engine, fileOf, folder, throughEngine } from '../support/local.ts';
import { SEED } from '../support/random/dice.ts';

const UUID = '123e4567-e89b-42d3-a456-426614174000';
const TIMEUUID = '50554d6e-29bb-11e5-b345-feff819cdc9f';

async function readPath(path, options = {}, more = {}) {
  const notes = [];
  const reading = { name: 'f', note: (text) => notes.push(text), advise: withOptionNames, ...more };
  const table = await readFileTable(path, options, reading);
  const [names, types] = ['name', 'type'].map((key) => table.columns.map((column) => column[key]));
  return { table, names, types, rows: table.rows, notes };
}
const read = (content, options, more) => readPath(fileOf(content), options, more);

describe('the layout of a file', () => {
  const plain = 'id,name\n1,Zoë\n2,Bo\n';

  it.each([
    ['CRLF and a mark', `\ufeff${plain.replaceAll('\n', '\r\n')}`],
    ['UTF-16 with tabs', Buffer.from(`\ufeff${plain.replaceAll(',', '\t')}`, 'utf16le')],
    ['gzip', gzipSync(plain)],
    ['a sep= line', `sep=^\r\n${plain.replaceAll(',', '^')}`],
    ['semicolons and empty fields at the right', 'id;name;;\n1;Zoë;;\n;;;\n2;Bo;;'],
    ['padding', 'id | name\n1 | Zoë\n2 | Bo'],
    ['blank lines', `\n\n${plain.replaceAll('\n', '\n\n')}`],
    ['a title', `Our customers\n\n${plain}`],
    ['comments', `# made today, by us\n${plain}`],
    ['its header again', 'id,name\n1,Zoë\nid,name\n2,Bo\n'],
    ['quotes around everything', '"id","name"\n"1","Zoë"\n"2","Bo"\n'],
    ['a JSON array', '[\n {"id": 1, "name": "Zoë"},\n {"name": "Bo", "id": 2}\n]'],
    ['JSON lines', '{"id":1,"name":"Zoë"}\n\n{"id":2,"name":"Bo"}'],
  ])('may have %s', async (_, content) => {
    expect(await read(content)).toMatchObject({
      names: ['id', 'name'],
      rows: [
        [1, 'Zoë'],
        [2, 'Bo'],
      ],
    });
  });

  it('names fields that are empty or repeat', async () => {
    expect((await read(',a,A,a_1, a \n0,1,2,3,4')).names).toEqual(['column0', 'a', 'A_2', 'a_1', 'a_3']);
  });

  it('loses no row to a missing header', async () => {
    const { names, rows } = await read(`${UUID}\n${TIMEUUID}\n`);
    expect({ names, rows }).toEqual({ names: ['column0'], rows: [[UUID], [TIMEUUID]] });
    expect(await read('a,b\n', { columns: ['x', 'y'] })).toMatchObject({ names: ['x', 'y'], rows: [['a', 'b']] });
    expect((await read('region,2023,2024\nN,1,2')).names).toEqual(['region', '2023', '2024']);
    expect((await read('name\r\n\r\n"name"\r\nx;y\r\n')).rows).toEqual([['name'], ['x;y']]);
  });

  it('may have a header alone', async () => {
    expect(await read('a,b\n')).toMatchObject({ types: ['text', 'text'], rows: [] });
  });

  it("takes off cqlsh's backslashes", async () => {
    const { rows } = await read('at,said\r\n2024-03-10 07:30:00.000+0000,say \\"hi\\"\r\n');
    expect(rows).toEqual([['2024-03-10T07:30:00.000Z', 'say "hi"']]);
  });

  it.each([
    ['a,b\n1,2\n3\n', 'Line 3 cannot be read: it has 1 field, not 2.'],
    ['a,b\n1,"2\n', 'The row at line 2 has a quote that is not closed'],
    ['"a,b\n1,2\n', 'The row at line 1 has a quote that is not closed'],
    ['{"a":1}\n{"a":1}\n{"a":\n', 'Line 3 cannot be read: it is not valid JSON.'],
    ['[{"a":1},\n2]', 'Line 2 cannot be read: it is not a JSON object.'],
    ['[1, 2, 3]', 'A JSON array must hold objects'],
    ['', 'There are no rows'],
    ['PK\x03\x04', 'The file cannot be read as a workbook'],
    ['PAR1 and no more', 'The file cannot be read as Parquet'],
  ])('is refused with its name and the cause: %j', async (content, message) => {
    await expect(read(content)).rejects.toThrow(`data.csv: ${message}`);
  });

  it('is refused if it is missing, or too large for a stack', async () => {
    await expect(readPath(join(folder, 'none'))).rejects.toThrow(/^Cannot read .*none/);
    await expect(read(`a\n${`${'xy'.repeat(500)}\n`.repeat(5000)}`)).rejects.toThrow('ringscan load');
  });

  it('gets no advice to use a flag that is not there', async () => {
    const russian = Buffer.from('name\n\xcf\xf0\xe8\xe2\xe5\xf2', 'latin1');
    await expect(read(russian)).rejects.toThrow('the option encoding');
    expect((await read(russian, { encoding: 'windows-1251' })).rows).toEqual([['Привет']]);
  });
});

describe("a column's type", () => {
  it.each([
    ['bigint', ['1', '-5', '""']],
    ['varint', ['1', '9223372036854775808']],
    ['text', ['1', '9'.repeat(40)]],
    ['text', ['1', '007']],
    ['text', ['+15550100']],
    ['text', ['12E3']],
    ['decimal', ['1', '0.10']],
    ['decimal', ['0.12345678901234567890123']],
    ['double', ['0.30000000000000004', '1']],
    ['double', ['1e-07', '2.5', 'NaN', '-inf']],
    ['text', ['1e+300', '0.12345678901234567890123']],
    ['boolean', ['True', 'false']],
    ['date', ['2024-02-29']],
    ['text', ['2024-02-29', '2023-02-29']],
    ['timestamp', ['2024-02-29', '2024-03-10T09:30:00.000001+02:00']],
    ['text', ['2024-03-10T09:30:00.000000001Z']],
    ['time', ['07:30:00']],
    ['uuid', [UUID.toUpperCase(), TIMEUUID]],
    ['timeuuid', [TIMEUUID]],
    ['inet', ['10.0.0.1', '2001:DB8::1']],
    ['text', ['00:11:22:33:44:55:66:77']],
    ['blob', ['0xcafe']],
    ['text', ['0xCafe']],
  ])('is %s for %j', async (type, values) => {
    expect((await read(`v\n${values.join('\n')}`)).types).toEqual([type]);
  });

  it('goes by the last row as much as by the first', async () => {
    expect((await read(`v\n${'1\n'.repeat(30_000)}x`)).types).toEqual(['text']);
  });

  it('is text with a notice, if only a few values make it so', async () => {
    const { notes } = await read('price,zip,name\n1.5,10001,a\n#DIV/0!,01234,b\n2,10002,3');
    expect(notes).toEqual([expect.stringContaining('"#DIV/0!" (line 3, column "price") makes the whole column text.')]);
  });

  it('takes the decimal mark that its own values show, or else the other columns', async () => {
    expect((await read('a;b;c\n1,5;1,234;1.234\n2;2;2')).rows[0]).toEqual(['1.5', '1.234', 1234]);
    expect((await read('a,b\n"1,2",1.5')).rows[0]).toEqual(['1,2', '1.5']);
  });

  it('is one type for the values of an object with too many keys', async () => {
    const lines = Array.from({ length: 150 }, (_, at) => `{"o":{"k${at}":{"a":${at ? 1 : 0.5}}}}`);
    expect((await read(lines.join('\n'))).types).toEqual(['map<text, struct<"a" decimal>>']);
  });

  it("keeps JSON's digits, strings and nesting", async () => {
    const { table, types } = await read(
      '{"n":9007199254740993,"s":"12","o":{"a":[0.1]},"m":1}\n{"o":{"b":"2024-03-10"},"m":{"x":1.50}}',
    );
    expect(types).toEqual(['bigint', 'text', 'struct<"a" list<decimal>, "b" date>', 'text']);
    expect((await throughEngine(table)).rows).toEqual([
      [9007199254740993n, '12', { a: ['0.1'], b: null }, '1'],
      [null, null, { a: null, b: '2024-03-10' }, '{"x":1.50}'],
    ]);
  });

  it("is Parquet's own, with or without rows", async () => {
    const path = join(folder, 'data.parquet');
    const select = `SELECT 1::SMALLINT AS i, 1.50::DECIMAL(9,2) AS d, '${TIMEUUID}'::UUID AS t, '007' AS s,
      TIMESTAMPTZ '2024-03-10 09:30:00+02' AS ts, MAP {1: ['\\xFF'::BLOB]} AS m, {a: 0.5::FLOAT} AS o`;
    const types = ['smallint', 'decimal', 'timeuuid', 'text', 'timestamp', 'map<int, list<blob>>', 'struct<"a" float>'];
    await engine.run((session) => session.run(`COPY (${select}) TO '${path}'`));
    const found = await readPath(path);
    expect(found.types).toEqual(types);
    expect((await throughEngine(found.table)).rows).toEqual([
      [1, '1.5', TIMEUUID, '007', new Date('2024-03-10T07:30Z'), new Map([[1, [Buffer.of(255)]]]), { a: 0.5 }],
    ]);
    await engine.run((session) => session.run(`COPY (${select} LIMIT 0) TO '${path}'`));
    expect((await readPath(path)).types).toEqual(types.with(2, 'uuid'));
  });

  it('can be given, and then takes what load takes', async () => {
    const types = { code: 'text', day: 'date', n: 'int', ok: 'boolean' };
    const { rows } = await read('code,day,n,ok\n1.10,01/02/2024,"1,000",yes\nNA,31/12/2024,2.0,n', {
      types,
      null: 'NA',
    });
    expect(rows).toEqual([
      ['1.10', '2024-02-01', 1000, true],
      [null, '2024-12-31', 2, false],
    ]);
    await expect(read('n\n1\nx', { types: { n: 'int' } })).rejects.toThrow(
      `Line 3, column "n": 'x' is not a valid int`,
    );
    await expect(read('d\n01/02/2024', { types: { d: 'date' } })).rejects.toThrow('the option dateOrder dmy');
  });

  it('never changes a number or a code', async () => {
    const texts = fc.array(fc.stringMatching(/^-?\d{1,42}(\.\d{0,20}[1-9])?$/), { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(texts, async (values) => {
        const { table, types } = await read(`v\n${values.join('\n')}`);
        const back = (await throughEngine(table)).rows.map(([value]) => String(value));
        const shown = (text) => (types[0] === 'double' ? String(Number(text)) : text.replace(/^-0$/, '0'));
        expect(back).toEqual(types[0] === 'text' ? values : values.map(shown));
      }),
      { seed: SEED, numRuns: 60 * Number(process.env.ROUNDS ?? 1) },
    );
  });
});

import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { JSON_TEXT } from '../../../core/engine/vectors/read-values.ts';
import { connect } from '../../../index.ts';
import { connection, root, rowsOf, SAMPLE, sourcesOf, written } from '../../support/queries.ts';
import { ROUNDS, SEED } from '../../support/random/dice.ts';
import { check, sent, tableOf } from '../load/checking.ts';
import { inFont, MAIN, partsOf, raw, shown, workbookOf, zipOf } from './making.ts';

/** A query's rows over a workbook, each as its values' JSON. */
async function over(bytes, flags = [], sql = 'FROM f') {
  const sources = await sourcesOf(['--with', `f=${written(await bytes)}`, ...flags]);
  return (await rowsOf(await connection.runner.run({ sql, sources }), JSON_TEXT)).map(String);
}

const besideKey = (cell, options) =>
  workbookOf(
    [
      ['k', 'v'],
      [1, cell],
    ],
    options,
  );
const IN_1904 = { settings: '<workbookPr date1904="true"/>' };
const PAIRS = tableOf({ k: 'int', v: 'text' });

describe('a cell', () => {
  it.each([
    ['007', 'text', '007'],
    ['=1+1', 'text', '=1+1'],
    [7, 'text', '7'],
    [shown('1.2345678E7'), 'text', '12345678'],
    [shown('1.1000000000000001'), 'text', '1.1'],
    [shown(501, '00000'), 'text', '00501'],
    [shown(501, '00000'), 'int', 501],
    [shown(1234567, '00000'), 'text', '1234567'],
    [shown(5010001, '00000\\-0000'), 'text', '00501-0001'],
    [shown(2134, '[<=99999]00000;00000\\-0000'), 'text', '02134'],
    [shown(21340001, '[<=99999]00000;00000\\-0000'), 'text', '02134-0001'],
    [shown(5551234567, '[<=9999999]###\\-####;\\(###\\)\\ ###\\-####'), 'text', '(555) 123-4567'],
    [shown(612345678, '0#" "##" "##" "##" "##'), 'text', '06 12 34 56 78'],
    [shown(12, '"INV-"0000'), 'text', 'INV-0012'],
    [shown(12, '"INV-"0000'), 'int', 12],
    [shown(12, '"A"General'), 'text', 'A12'],
    [shown(12, '0000"X"'), 'text', '0012X'],
    [shown(4915, '\\+0'), 'text', '+4915'],
    ...['+0;-0;0', '"$"0', '"CHF "0', '[$€-407]00', '00" min"', '#\\ ##0', '#,##0', '0_);(0)', '[>999]0,"K";0'].map(
      (format) => [shown(1234, format), 'text', '1234'],
    ),
    [shown(0.25, 9), 'decimal', '0.25'],
    [shown(1.234, '#,##0.00\\ "days";[Red]\\-0'), 'decimal', '1.234'],
    [shown(3, '0 "d"'), 'int', 3],
    [0.1 + 0.2, 'decimal', '0.3'],
    [0.1 + 0.2, 'double', 0.1 + 0.2],
    [1.1 * 100, 'int', 110],
    [1 / 3, 'decimal', '0.3333333333333333'],
    [999_999_999_999_999, 'bigint', 999_999_999_999_999n],
    [1.5e18, 'double', 1.5e18],
    ['9007199254740993', 'bigint', 9_007_199_254_740_993n],
    [shown(45385, 14), 'date', '2024-04-03'],
    [shown(45385, '[$-409]d\\-mmm\\-yy;@'), 'text', '2024-04-03'],
    [shown(45385, 14), 'timestamp', new Date('2024-04-03')],
    [shown(45385.3125, 14), 'timestamp', new Date('2024-04-03T07:30Z')],
    [shown(45385.99999999999, 22), 'date', '2024-04-04'],
    [shown(59, 14), 'date', '1900-02-28'],
    [shown(61, 14), 'date', '1900-03-01'],
    [shown(0.3125, 'h:mm AM/PM'), 'time', '07:30:00'],
    [shown(1.5, '[h]:mm'), 'duration', '36h'],
    [shown(0.5, 46), 'time', '12:00:00'],
    [raw('<v>2024-04-03T07:29:59.99999999999</v>', 'd'), 'timestamp', new Date('2024-04-03T07:30Z')],
    [raw('<v>2024-04-03</v>', 'd'), 'date', '2024-04-03'],
    [raw('<v>07:30:00</v>', 'd'), 'time', '07:30:00'],
    [raw('<v>1</v>', 'b'), 'boolean', true],
    [raw('<f>A2*2</f><v>2</v>'), 'int', 2],
    [raw('<f t="shared" si="0"/><v>0</v>'), 'int', 0],
    [raw('<f>"a"</f><v>a_x000A_</v>', 'str'), 'text', 'a\n'],
    [raw('<f>""</f><v></v>', 'str'), 'text', null],
    [raw('<is><r><t>a </t></r><r><t>b</t></r><rPh><t>c</t></rPh></is>', 'inlineStr'), 'text', 'a b'],
    [raw('<is><t>&#128512;&#x1F600;&amp;lt;\r\n&#13;<![CDATA[<&>]]></t></is>', 'inlineStr'), 'text', '😀😀&lt;\n\r<&>'],
    [raw('<v>1</v>', 's'), 'text', '東京_x0041_'],
  ])('%j loads into %s', async (cell, type, value) => {
    const strings = ['', '<r><t>東京</t></r><r><t>_x005F_x0041_</t></r><rPh sb="0"><t>トウキョウ</t></rPh>'];
    const table = tableOf({ k: 'int', v: type });
    expect(await check(table, await besideKey(cell, { strings }))).toMatchObject({
      rows: sent(table, [{ k: 1, v: value }]),
      faults: [],
      error: undefined,
    });
  });

  it.each([
    [raw('<f>1/0</f><v>#DIV/0!</v>', 'e'), 'text', 'is the error #DIV/0!'],
    [raw('<f>1+1</f><v/>'), 'text', 'never calculated'],
    [raw('<f>"a"</f>', 'str'), 'text', 'never calculated'],
    [shown('1.23456789012346E+17'), 'bigint', '--allow-rounded'],
    [shown('1234567890123450', 1), 'text', '--allow-rounded'],
    [shown('9.40011189922386E+21'), 'varint', '--allow-rounded'],
    [shown(123457000000, 11), 'bigint', '--allow-rounded'],
    [shown(60, 14), 'date', '29 February 1900'],
    [shown(0, 14), 'date', 'before 1900'],
    [shown(1e9, 14), 'date', 'formatted as a date'],
    [raw('<v>9</v>', 's'), 'text', 'the workbook lacks'],
  ])('%j is refused as %s, by its sheet and address', async (cell, type, message) => {
    const place = /sheet "Data".*cell B2/i;
    const { rows, faults } = await check(tableOf({ k: 'int', v: type }), await besideKey(cell));
    expect([rows, faults]).toEqual([[], [expect.stringContaining(message)]]);
    expect(faults[0]).toMatch(place);
    for (const flags of [[], ['--type', `v=${type}`]]) {
      await expect(over(besideKey(cell), flags)).rejects.toThrow(message);
      await expect(over(besideKey(cell), flags)).rejects.toThrow(place);
    }
  });

  it('that its column does not take is named too', async () => {
    const bytes = await besideKey(shown(45385.5, 22));
    expect((await check(tableOf({ k: 'int', v: 'date' }), bytes)).faults).toEqual([
      'sheet "Data", cell B2, column "v": "2024-04-03 12:00:00" is not a valid date.',
    ]);
    await expect(over(bytes, ['--type', 'v=int'])).rejects.toThrow('Sheet "Data", cell B2, column "v"');
  });

  it('counts its days from 1904 where the workbook says so', async () => {
    expect(await over(besideKey(shown(43923, 14), IN_1904))).toEqual(['1,"2024-04-03"']);
    expect(await over(besideKey(shown(0, 14), IN_1904))).toEqual(['1,"1904-01-01"']);
    expect(await over(besideKey(shown(0.5, 21), IN_1904))).toEqual(['1,"12:00:00"']);
  });

  it('that is bad does no harm where it is left out, or stands for no value', async () => {
    const bytes = await besideKey(raw('<v>#N/A</v>', 'e'));
    const keys = tableOf({ k: 'int' });
    expect((await check(keys, bytes, { ignoreUnknown: true })).rows).toEqual(sent(keys, [{ k: 1 }]));
    expect(await over(bytes, ['--null', '#N/A'])).toEqual(['1,null']);
  });

  it('that is an error stops only the queries that read it, and --null is advised once', async () => {
    const bytes = workbookOf([
      ['k', 'v'],
      [1, raw('<v>#N/A</v>', 'e')],
      [2, raw('<v>#REF!</v>', 'e')],
    ]);
    expect(await over(bytes, [], 'SELECT k FROM f')).toEqual(['1', '2']);
    await expect(over(bytes, [], 'SELECT k FROM f WHERE v IS NULL')).rejects.toThrow("give --null '#N/A'");
    await expect(over(bytes, ['--null', '#N/A'])).rejects.toThrow(/#REF!, and --null names only one text. Clear/);
  });

  it('that lost its format as a date is named as such', async () => {
    const bytes = await workbookOf([
      ['k', 'v'],
      [1, shown(45385, 14)],
      [2, 45321],
    ]);
    await expect(over(bytes, [], 'SELECT max(v) FROM f')).rejects.toThrow(/cell B3.*lost its format/);
    expect((await check(tableOf({ k: 'int', v: 'date' }), bytes)).faults).toEqual([
      expect.stringMatching(/lost its format/),
    ]);
  });

  it('with leading zeros is matched with a number once it has that type', async () => {
    const [bytes, sql] = [besideKey(shown(1, '00000')), 'SELECT k FROM (VALUES (1)) t(k) WHERE k IN (SELECT v FROM f)'];
    await expect(over(bytes, [], sql)).rejects.toThrow('--type v=bigint');
    expect(await over(bytes, ['--type', 'v=bigint'], sql)).toEqual(['1']);
  });

  it('that may be rounded stops only the queries that read it, and is taken on request', async () => {
    const bytes = await besideKey(1.5e18);
    expect(await over(bytes, [], 'SELECT k FROM f')).toEqual(['1']);
    expect(await over(bytes, ['--allow-rounded'], 'SELECT v, typeof(v) FROM f')).toEqual([
      '1500000000000000000,"BIGINT"',
    ]);
    expect(await over(workbookOf([['v'], [1.5e18], [0.5]]), [], 'SELECT max(typeof(v)) FROM f')).toEqual(['"DOUBLE"']);
  });

  it('of text with two readings needs a flag, which no number does', async () => {
    await expect(over(besideKey('1.234'))).rejects.toThrow('--decimal');
    await expect(over(besideKey('03/04/2024'))).rejects.toThrow('--date-order');
    expect(
      await over(
        workbookOf([
          ['k', 'v'],
          [1.234, '1.234'],
        ]),
        ['--decimal', 'comma'],
      ),
    ).toEqual(['1.234,1234']);
  });

  it('gives its column a type', async () => {
    const rows = [
      ['a', 'b', 'c', 'd', 'e', 'f', 'g'],
      [1, 0.1 + 0.2, 0.1 + 0.2, shown(45385, 14), shown(1.5, 46), shown(7, '000'), 1.5],
      ['2', 12.5, 1e6 / 7, shown(45385.5, 14), shown(0.5, 46), shown(123, '000'), 'x'],
    ];
    expect(await over(workbookOf(rows))).toEqual([
      '1,0.3,0.30000000000000004,"2024-04-03T00:00:00.000Z","36h","007","1.5"',
      `2,12.5,${1e6 / 7},"2024-04-03T12:00:00.000Z","12h","123","x"`,
    ]);
  });
});

describe('a sheet', () => {
  const TABLE = [
    ['k', 'v'],
    [1, 'a'],
    [2, 'b'],
  ];
  const READ = ['1,"a"', '2,"b"'];
  const LOADED = sent(PAIRS, [
    { k: 1, v: 'a' },
    { k: 2, v: 'b' },
  ]);
  const edited = (edit) =>
    zipOf(Object.fromEntries(Object.entries(partsOf(TABLE)).map(([name, xml]) => [name, edit(xml)])));
  const merged = (rows, ref) =>
    workbookOf({ Data: { rows, after: `<mergeCells><mergeCell ref="${ref}"/></mergeCells>` } });

  it.each([
    ['a title', () => workbookOf([['Orders'], [raw('<v>#REF!</v>', 'e')], [], ...TABLE])],
    ['a merged title', () => merged([['Orders'], [], ...TABLE], 'A1:B2')],
    ['a margin', () => workbookOf([['Orders'], [], ...TABLE.map((row) => [null, ...row])])],
    [
      'gaps, and styled blanks below',
      () => workbookOf([TABLE[0], [], TABLE[1], [' '], TABLE[2], [{ xml: '', format: 14 }]]),
    ],
    ['its header again', () => workbookOf([TABLE[0], TABLE[1], TABLE[0], TABLE[2]])],
    [
      'a height of its own',
      () =>
        edited((xml) =>
          xml.replace('<sheetData>', '<sheetFormatPr customHeight="1"/>$&').replaceAll('<row ', '$&customHeight="1" '),
        ),
    ],
    ['no addresses', () => edited((xml) => xml.replace(/ r="\w+"/g, ''))],
    [
      'prefixes',
      () => edited((xml) => (xml.includes(MAIN) ? xml.replace(/<(\/?)/g, '<$1x:').replace('xmlns=', 'xmlns:x=') : xml)),
    ],
    [
      'strict names',
      () => edited((xml) => xml.replace(/schemas.openxmlformats.org\/(\w+)\/2006/g, 'purl.oclc.org/ooxml/$1')),
    ],
    ['indented XML', () => edited((xml) => xml.replaceAll('><', '>\r\n  <'))],
    ['UTF-16', () => edited((xml) => Buffer.from(`\ufeff${xml}`, 'utf16le'))],
    ['gzip around it', async () => gzipSync(await workbookOf(TABLE))],
    [
      'blank and hidden ones beside it',
      () => workbookOf({ A: [], B: { rows: [['x']], state: 'veryHidden' }, C: TABLE }),
    ],
  ])('is read with %s', async (_, make) => {
    expect(await over(make())).toEqual(READ);
    expect(await check(PAIRS, await make())).toMatchObject({ rows: LOADED, error: undefined });
  });

  it('among several must be named', async () => {
    const bytes = await workbookOf({ Notes: [['x']], 'Q1 &amp; 2': TABLE });
    await expect(over(bytes)).rejects.toThrow('2 sheets: "Notes", "Q1 & 2". Name one with --sheet');
    await expect(over(bytes, ['--sheet', 'Q3'])).rejects.toThrow('no sheet "Q3". The workbook has 2 sheets');
    expect(await over(bytes, ['--sheet', 'q1 & 2'])).toEqual(READ);
    expect(await over(bytes, ['--with-option', 'f.sheet=Q1 & 2'])).toEqual(READ);
    const rs = await connect(SAMPLE);
    try {
      await expect(rs.fromFile(written(bytes)).count()).rejects.toThrow('the option sheet');
      expect(await rs.fromFile(written(bytes), { sheet: 'Q1 & 2' }).count()).toBe(2);
    } finally {
      await rs.close();
    }
  });

  it.each([
    ['a label', ['Total', 3.5]],
    ['a sum', [null, raw('<f>SUM(B2:B3)</f><v>3.5</v>')]],
  ])('asks about totals that have %s', async (_, totals) => {
    const bytes = workbookOf([['k', 'v'], ['a', 1], ['b', 2.5], totals, ['c', 1]]);
    await expect(over(bytes)).rejects.toThrow('Sheet "Data", row 4 could be a row, or a line of totals');
    expect(await over(bytes, ['--doubtful-lines', 'skip'])).toEqual(['"a",1', '"b",2.5', '"c",1']);
  });

  const formula = (text, value, shared = '') => raw(`<f ${shared}>${text}</f><v>${value}</v>`);
  const [A, B, C] = [
    ['a', 1],
    ['b', 2],
    ['c', 4],
  ];
  const SHARED = 't="shared" si="0"';
  it.each([
    ['a count', [A, B, C, ['n', formula('COUNT(B2:B4)', 3)]]],
    ['a count of another column', [A, B, C, ['n', formula('COUNTA(A2:A4)', 3)]]],
    ['a rounded mean on top', [['m', formula('ROUND(AVERAGE($B$3:$B$5),0)', 2)], A, B, C]],
    ['several', [A, B, C, ...['MIN', 'MAX', 'SUM'].map((name) => [name, formula(`${name}(B2:B4)`, 9)])]],
    [
      'subtotals',
      [A, ['x', formula('SUM(B2:B2)', 1)], B, C, ['y', formula('SUM(B4:B5)', 6)], ['z', formula('B3+B6', 7)]],
    ],
    ['a grand total', [A, B, C, ['x', formula('SUBTOTAL(9,B2:B4)', 7)], ['y', formula('SUBTOTAL(9,B2:B5)', 7)]]],
    ['shared formulas', [A, ['x', formula('SUM(B2:B2)', 1, SHARED)], B, ['y', formula('', 2, SHARED)], C]],
    ['typed subtotals', [A, B, ['x Total', 3], C, ['c Total', 4], ['Grand Total', 7]]],
    ['a typed total on top', [['Total', 7], A, B, C]],
    ['a typed sum with no label', [A, B, C, [null, 7]]],
    ["pandas' margin", [A, B, C, ['All', 7]]],
    ['a typed mean', [A, B, C, ['Average', 2.33]]],
    ['notes below', [A, B, C, [], ['Source: the ledger'], ['Not audited']]],
  ])('asks about %s, and leaves them all out', async (_, rows) => {
    const bytes = workbookOf([['k', 'v'], ...rows]);
    await expect(over(bytes)).rejects.toThrow('could be a row, or');
    expect(await over(bytes, ['--doubtful-lines', 'skip'])).toEqual(['"a",1', '"b",2', '"c",4']);
  });

  it.each([
    ['a running total', [2, 3, 4, 5].map((line) => [line, formula(`SUM(A$2:A${line})`, line)])],
    ['a numbering', [A, ['b', formula('MAX(B$2:B2)+1', 2, SHARED)], ['c', formula('', 3, SHARED)]]],
    ['shares', [2, 3, 4].map((line) => [line, formula(`A${line}/SUM(A$2:A$4)`, 0.5)])],
    ['a sum of another sheet', [A, B, ['c', formula('SUM(Other!B2:B3)', 3)]]],
    ['names like labels', [A, B, ['Total Recall', 5], ['All', 1], [null, 2]]],
    ['a blank row among names', [['Ann', 'Oslo'], [], ['Mary Jo Lee', 'New York']]],
  ])('takes %s for rows', async (_, rows) => {
    const sql = 'SELECT k, v FROM f';
    expect(await over(workbookOf([['k', 'v'], ...rows]), [], sql)).toHaveLength(
      rows.filter(({ length }) => length).length,
    );
  });

  it.each([
    ['a@x.com', 'Keep', 'b@x.com'],
    ['Ann Lee', 'Do NOT delete', 'Bob'],
    ['Ann', inFont('Keep', 'b'), 'Bob'],
  ])('refuses a second block under %j, but no mere gap', async (first, heading, second) => {
    const [bytes, sql] = [workbookOf([['k'], [first], [], [heading], [second]]), 'SELECT k FROM f'];
    for (const flags of [[], ['--doubtful-lines', 'skip']])
      await expect(over(bytes, flags, sql)).rejects.toThrow(/Row 4 .* another block/);
    expect(await over(bytes, ['--doubtful-lines', 'keep'], sql)).toHaveLength(3);
    expect(await over(workbookOf([['k'], [first], [], [], [second]]), [], sql)).toHaveLength(2);
  });

  it('finds its header under a title that has two cells', async () => {
    const rows = [['Q1'], ['Prepared by', 'Finance'], [], ['k', 'v', 'w'], [1, 'a', 2]];
    expect(await over(workbookOf(rows))).toEqual(['1,"a",2']);
  });

  it.each([
    ['hidden', { cells: TABLE[1], attributes: 'hidden="1"' }],
    ['hidden', { cells: TABLE[1], attributes: 'ht="0"' }],
    ['hidden', { cells: TABLE[1], attributes: 'customHeight="1"' }],
    ['struck through', [inFont('1', 'strike'), inFont('a', 'strike')]],
  ])('asks about rows that are %s', async (what, row) => {
    const bytes = workbookOf([TABLE[0], row, TABLE[2]]);
    await expect(over(bytes)).rejects.toThrow(`Row 2 of sheet "Data" is ${what}`);
    expect(await over(bytes, ['--hidden-rows', 'keep'])).toEqual(READ);
    expect(await over(bytes, ['--hidden-rows', 'skip'])).toEqual(READ.slice(1));
  });

  it('refuses a value that is merged over rows, but takes such a name', async () => {
    await expect(over(merged([...TABLE, [3]], 'B3:B4'))).rejects.toThrow('cell B4 is merged with B3');
    expect(await over(merged([...TABLE, [3]], 'B3:B4'), [], 'SELECT k FROM f')).toHaveLength(3);
    const underGroup = merged([['k', 'Group'], [null, 'v'], ...TABLE.slice(1)], 'A1:A2');
    expect(await over(underGroup, ['--skip-lines', '1', '--header'], 'SELECT k, v FROM f')).toEqual(READ);
  });

  it('with no header takes the names that it is given', async () => {
    const bytes = await workbookOf(TABLE.slice(1));
    expect(await over(bytes, [], 'SELECT column0, column1 FROM f')).toEqual(READ);
    expect((await check(PAIRS, bytes)).error).toMatch(/^Sheet "Data": No header names a column.*--columns\.$/);
    expect((await check(PAIRS, bytes, { columns: ['k', 'v'] })).rows).toEqual(LOADED);
    await expect(over(workbookOf([['Oslo'], ['Bern']]), [], 'SELECT count(*) FROM f')).rejects.toThrow(
      'Sheet "Data": Row 1 could be a header or a row',
    );
  });

  it('keeps its bad rows as CSV, which is refused until each is fixed', async () => {
    const rejects = `${root}/rejects.csv`;
    const bad = [[3], [4, 4111111111111111], [5, raw('<f>A1</f>')], [6, raw('<v>#N/A</v>', 'e')]];
    const { rows } = await check(PAIRS, await merged([...TABLE, ...bad], 'B3:B4'), { rejects });
    expect(rows).toEqual(LOADED);
    const kept = readFileSync(rejects, 'utf8');
    expect(kept).toContain('\n4,4111111111111111,"Fix v, then delete this field"\n');
    expect(await check(PAIRS, kept)).toMatchObject({ rows: [], faults: { length: 4 } });
    expect((await check(PAIRS, kept.replace(/,"Fix.*/g, ''))).rows).toHaveLength(4);
  });

  it.each([
    [[['k']], {}],
    [[], { columns: ['k'] }],
  ])('of one column keeps them so too, under %j', async (header, options) => {
    const [table, rejects] = [tableOf({ k: 'text' }), `${root}/rejects-${header.length}.csv`];
    await check(table, await workbookOf([...header, ['a1'], [raw('<v>#N/A</v>', 'e')]]), { ...options, rejects });
    expect(await check(table, readFileSync(rejects), options)).toMatchObject({ rows: [], faults: { length: 1 } });
  });
});

describe('a file', () => {
  const PARTS = partsOf([
    ['k', 'v'],
    [1, 'a'],
  ]);
  const withSheet = (xml) => zipOf({ ...PARTS, 'xl/sheet0.xml': xml });

  /** Changes the size that the archive's directory gives for the sheet. */
  async function declaring(size, zip) {
    const bytes = await zip;
    bytes.writeUInt32LE(size, bytes.lastIndexOf('xl/sheet0.xml') - 22);
    return bytes;
  }

  it.each([
    ['.xls', () => Buffer.from('d0cf11e0a1b11ae1', 'hex'), 'an old workbook (.xls), or has a password'],
    ['.xlsb', () => zipOf({ '_rels/.rels': PARTS['_rels/.rels'].replace('.xml"', '.bin"') }), '(.xlsb)'],
    ['.ods', () => zipOf({ mimetype: '', 'content.xml': '' }), '(.ods)'],
    ['.docx', () => zipOf({ ...PARTS, 'xl/workbook.xml': '<document/>' }), 'no workbook'],
    ['another archive', () => zipOf({ 'a.csv': 'k\n1' }), 'Unpack it'],
    ['cut short', async () => (await zipOf(PARTS)).subarray(0, -30), 'breaks off'],
    ['too large', () => declaring(2e9, zipOf(PARTS)), 'unpacks to over 2 GB'],
    ['larger than it says', () => declaring(100, withSheet(`<a>${'<b/>'.repeat(1e6)}</a>`)), 'more than it says'],
    ['one endless text', () => withSheet(`<a>${' '.repeat(5e6)}</a>`), 'longer text'],
    ['endlessly nested', () => withSheet('<a>'.repeat(1000)), 'nested'],
    ['defining entities', () => withSheet('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), 'DOCTYPE'],
    ['past the last row', () => withSheet('<sheetData><row r="1048577"/></sheetData>'), 'beyond the end'],
    [
      'unfinished XML',
      () => withSheet(PARTS['xl/sheet0.xml'].split('</sheetData>')[0]),
      'cannot be read as a workbook',
    ],
  ])('is refused if it is %s', async (_, make, message) => {
    expect((await check(PAIRS, await make())).error).toContain(message);
  });

  it('with any byte changed gives the same rows, or is refused', async () => {
    const sound = await zipOf(PARTS, { compress: false });
    const changes = fc.tuple(fc.nat(sound.length - 1), fc.integer({ min: 1, max: 255 }));
    for (const [at, bits] of fc.sample(changes, { seed: SEED, numRuns: 60 * ROUNDS })) {
      const bytes = Buffer.from(sound);
      bytes[at] ^= bits;
      const { rows, error } = await check(PAIRS, bytes);
      if (error === undefined) expect(rows, `${at} ${bits}`).toEqual(sent(PAIRS, [{ k: 1, v: 'a' }]));
      else expect(error).toMatch(/^The file|^The workbook|^No header|UTF-8/);
    }
  });
});

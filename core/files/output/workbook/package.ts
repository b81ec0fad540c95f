// The parts of a workbook that are the same whatever its one sheet holds.
import { APPLICATION } from '../../sheet-limits.ts';

export const XML_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = 'http://schemas.openxmlformats.org';
export const SPREADSHEET_ML = `${SCHEMAS}/spreadsheetml/2006/main`;
const OFFICE = `${SCHEMAS}/officeDocument/2006`;
const MEDIA = 'application/vnd.openxmlformats';

export const SHEET_PART = 'xl/worksheets/sheet1.xml';

/** A decimal with a larger scale is shown without its trailing zeros. */
export const MOST_PLACES = 10;

/** Positions in `CELL_STYLES`. A number with two places has `places + 2`. */
export const STYLES = {
  general: 0,
  header: 1,
  text: 2,
  /** As if typed after an apostrophe, so that it stays text when it is edited. */
  asText: 3,
  date: 4,
  instant: 5,
  fineInstant: 6,
  time: 7,
  fineTime: 8,
  places: 9,
} as const;

const NUMBER_FORMATS = [
  'yyyy\\-mm\\-dd',
  'yyyy\\-mm\\-dd\\ hh:mm:ss',
  'yyyy\\-mm\\-dd\\ hh:mm:ss.000',
  'hh:mm:ss',
  'hh:mm:ss.000',
  ...Array.from({ length: MOST_PLACES + 1 }, (_, places) => (0).toFixed(places)),
];
const [TEXT_FORMAT, FIRST_OWN_FORMAT] = [49, 164];

const style = (format: number, font = 0, more = ''): string =>
  `<xf numFmtId="${format}" fontId="${font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"${more}/>`;

const CELL_STYLES = [
  style(0),
  style(TEXT_FORMAT, 1),
  style(TEXT_FORMAT),
  style(0, 0, ' quotePrefix="1"'),
  ...NUMBER_FORMATS.map((_, at) => style(FIRST_OWN_FORMAT + at)),
];

const list = (name: string, items: readonly string[]): string =>
  `<${name} count="${items.length}">${items.join('')}</${name}>`;

const STYLE_SHEET = [
  list(
    'numFmts',
    NUMBER_FORMATS.map((code, at) => `<numFmt numFmtId="${FIRST_OWN_FORMAT + at}" formatCode="${code}"/>`),
  ),
  list(
    'fonts',
    ['', '<b/>'].map((weight) => `<font>${weight}<sz val="11"/><name val="Calibri"/><family val="2"/></font>`),
  ),
  list(
    'fills',
    ['none', 'gray125'].map((pattern) => `<fill><patternFill patternType="${pattern}"/></fill>`),
  ),
  list('borders', ['<border><left/><right/><top/><bottom/><diagonal/></border>']),
  list('cellStyleXfs', ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>']),
  list('cellXfs', CELL_STYLES),
  list('cellStyles', ['<cellStyle name="Normal" xfId="0" builtinId="0"/>']),
];

function relationships(targets: Readonly<Record<string, string>>): string {
  const items = Object.entries(targets).map(
    ([kind, target], at) =>
      `<Relationship Id="rId${at + 1}" Type="${OFFICE}/relationships/${kind}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${items.join('')}</Relationships>`;
}

const CONTENT_TYPES = Object.entries({
  'xl/workbook.xml': 'spreadsheetml.sheet.main',
  [SHEET_PART]: 'spreadsheetml.worksheet',
  'xl/styles.xml': 'spreadsheetml.styles',
  'docProps/app.xml': 'extended-properties',
}).map(([part, type]) => `<Override PartName="/${part}" ContentType="${MEDIA}-officedocument.${type}+xml"/>`);

/** By their paths, without `XML_HEAD`. */
export const FIXED_PARTS: Readonly<Record<string, string>> = {
  '[Content_Types].xml':
    `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
    `<Default Extension="rels" ContentType="${MEDIA}-package.relationships+xml"/>` +
    `<Default Extension="xml" ContentType="application/xml"/>${CONTENT_TYPES.join('')}</Types>`,
  '_rels/.rels': relationships({ officeDocument: 'xl/workbook.xml', 'extended-properties': 'docProps/app.xml' }),
  'xl/workbook.xml':
    `<workbook xmlns="${SPREADSHEET_ML}" xmlns:r="${OFFICE}/relationships"><workbookPr date1904="0"/>` +
    '<bookViews><workbookView/></bookViews><sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>',
  'xl/_rels/workbook.xml.rels': relationships({ worksheet: 'worksheets/sheet1.xml', styles: 'styles.xml' }),
  'xl/styles.xml': `<styleSheet xmlns="${SPREADSHEET_ML}">${STYLE_SHEET.join('')}</styleSheet>`,
  'docProps/app.xml': `<Properties xmlns="${OFFICE}/extended-properties"><Application>${APPLICATION}</Application></Properties>`,
};

import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { ZipFile } from 'yazl';
import { connection, written } from '../../support/queries.ts';

const SCHEMAS = 'http://schemas.openxmlformats.org';
export const MAIN = `${SCHEMAS}/spreadsheetml/2006/main`;
const LINKS = `${SCHEMAS}/officeDocument/2006/relationships`;

export function zipOf(parts, options) {
  const zip = new ZipFile();
  for (const [name, content] of Object.entries(parts)) zip.addBuffer(Buffer.from(content), name, options);
  zip.end();
  return buffer(zip.outputStream);
}

const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;');

/** A number in a format, which is a code or the id of a built-in one. */
export const shown = (value, format) => ({ xml: `<v>${value}</v>`, format });
/** Text in a font, which is `strike` or `b`. */
export const inFont = (text, font) => ({ ...raw(`<is><t>${text}</t></is>`, 'inlineStr'), format: 0, font });
/** A cell's XML, and its type. */
export const raw = (xml, type) => ({ xml, type });

/**
 * The parts of a workbook. A sheet is its rows, or `{ rows, state, after }`. A row is its cells, or `{ cells, attributes }`.
 * A cell is text, a number, null, `shown` or `raw`.
 */
export function partsOf(sheets, { settings = '', strings = [] } = {}) {
  const [formats, fonts] = [[0], []];
  const cellXml = (cell, column, line) => {
    if (cell === null) return '';
    const { xml, type, format, font } =
      typeof cell === 'object'
        ? cell
        : typeof cell === 'number'
          ? shown(cell)
          : raw(`<is><t>${escaped(cell)}</t></is>`, 'inlineStr');
    const style = format === undefined ? '' : ` s="${formats.push(format) - 1}"`;
    if (font) fonts[formats.length - 1] = ['', 'strike', 'b'].indexOf(font);
    return `<c r="${String.fromCharCode(65 + column)}${line}"${style}${type ? ` t="${type}"` : ''}>${xml}</c>`;
  };
  const rowXml = (row, at) =>
    `<row r="${at + 1}" ${row.attributes ?? ''}>` +
    `${(row.cells ?? row).map((cell, column) => cellXml(cell, column, at + 1)).join('')}</row>`;
  const named = Object.entries(Array.isArray(sheets) ? { Data: sheets } : sheets);
  const links = (list) =>
    `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">` +
    `${list.map(([kind, to], at) => `<Relationship Id="r${at}" Type="${LINKS}/${kind}" Target="${to}"/>`).join('')}</Relationships>`;
  const listed = named.map(
    ([name, { state = 'visible' }], at) => `<sheet name="${name}" state="${state}" r:id="r${at}"/>`,
  );
  return {
    '_rels/.rels': links([['officeDocument', 'xl/workbook.xml']]),
    'xl/workbook.xml': `<workbook xmlns="${MAIN}" xmlns:r="${LINKS}">${settings}<sheets>${listed.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': links([
      ...named.map((_, at) => ['worksheet', `sheet${at}.xml`]),
      ['styles', '/xl/styles.xml'],
      ['sharedStrings', 'strings.xml'],
    ]),
    ...Object.fromEntries(
      named.map(([, sheet], at) => [
        `xl/sheet${at}.xml`,
        `<worksheet xmlns="${MAIN}"><sheetData>${(sheet.rows ?? sheet).map(rowXml).join('')}</sheetData>${sheet.after ?? ''}</worksheet>`,
      ]),
    ),
    'xl/strings.xml': `<sst xmlns="${MAIN}">${strings.map((xml) => `<si>${xml}</si>`).join('')}</sst>`,
    'xl/styles.xml':
      `<styleSheet xmlns="${MAIN}"><numFmts>` +
      formats
        .map((code, at) => (code.length ? `<numFmt numFmtId="${200 + at}" formatCode="${escaped(code)}"/>` : ''))
        .join('') +
      '</numFmts><fonts><font><strike val="0"/></font><font><strike/></font><font><b/></font></fonts>' +
      `<cellXfs>${formats.map((code, at) => `<xf numFmtId="${code.length ? 200 + at : code}" fontId="${fonts[at] ?? 0}"/>`).join('')}</cellXfs></styleSheet>`,
  };
}

export const workbookOf = (sheets, options) => zipOf(partsOf(sheets, options));

/** The path of the workbook that ringscan writes for a request. */
export async function writtenByRingscan(request, name) {
  const answer = await connection.runner.run(request);
  try {
    return written(readFileSync(await answer.workbook()), name);
  } finally {
    await answer.dispose();
  }
}

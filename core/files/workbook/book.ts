// What a workbook says outside its sheets: which there are, and the strings, formats and calendar that they share.
import { posix } from 'node:path';
import { unreadable } from '../row-file.ts';
import type { Archive } from './archive.ts';
import { builtInFormat, GENERAL, type NumberFormat, parseFormat } from './number-formats.ts';
import { decoded, isTrue, readXml, unescaped, withRun } from './xml.ts';

export interface Sheet {
  readonly name: string;
  readonly part: string;
  readonly isHidden: boolean;
}

export interface Style {
  readonly format: NumberFormat;
  readonly isStruck?: boolean;
  readonly isBold?: boolean;
}

export interface Book {
  /** Without those that are only a chart. */
  readonly sheets: readonly Sheet[];
  readonly strings: readonly string[];
  /** By the position of a cell's style. */
  readonly styles: readonly Style[];
  readonly is1904: boolean;
  /** Set by a program that writes formulas, and leaves their values to the next spreadsheet. */
  readonly awaitsCalculation: boolean;
  /** The program that saved it, if it says. */
  readonly application: string;
}

interface Link {
  readonly id: string;
  /** The last word of its type. */
  readonly kind: string;
  readonly part: string;
}

/** These parts are held in memory. */
const MOST_BYTES = { strings: 500e6, other: 50e6 };
const MOST_STRINGS = 20e6;

export async function readBook(archive: Archive): Promise<Book> {
  const outer = await linksOf(archive, '');
  const main = partOf(outer, 'officeDocument');
  if (main?.endsWith('.bin')) throw unreadable('The file is a binary workbook (.xlsb). Save it as .xlsx or CSV.');
  if (main === undefined && archive.has('mimetype') && archive.has('content.xml'))
    throw unreadable('The file is in the OpenDocument format (.ods). Save it as .xlsx or CSV.');
  if (main === undefined) throw unreadable('The file is a zip archive, and no .xlsx workbook. Unpack it first.');

  const links = await linksOf(archive, main);
  const byId = new Map(links.map((link) => [link.id, link]));
  const book = { sheets: [] as Sheet[], is1904: false, awaitsCalculation: false };
  await readXml(archive.text(main, MOST_BYTES.other), {
    open(name, parent, attributes) {
      if (parent === undefined && name !== 'workbook') throw unreadable('The file is a document, and no workbook.');
      if (parent === 'workbook' && name === 'workbookPr') book.is1904 = isTrue(attributes().date1904);
      if (parent === 'workbook' && name === 'calcPr') book.awaitsCalculation = isTrue(attributes().fullCalcOnLoad);
      if (parent !== 'sheets') return;
      const { name: title = '', state = 'visible', ...others } = attributes();
      const link = byId.get(Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1] ?? '');
      if (!link) throw new Error(`its sheet ${title} is missing`);
      if (link.kind === 'worksheet')
        book.sheets.push({ name: unescaped(decoded(title)), part: link.part, isHidden: /hidden/i.test(state) });
    },
  });
  // Some programs list a part that they had no need to write.
  const present = (part: string | undefined): string | undefined => (part && archive.has(part) ? part : undefined);
  return {
    ...book,
    strings: await stringsIn(archive, present(partOf(links, 'sharedStrings'))),
    styles: await stylesIn(archive, partOf(links, 'styles')),
    application: await applicationIn(archive, present(partOf(outer, 'extended-properties'))),
  };
}

function partOf(links: readonly Link[], kind: string): string | undefined {
  return links.find((link) => link.kind === kind)?.part;
}

async function linksOf(archive: Archive, part: string): Promise<Link[]> {
  const { dir, base } = posix.parse(part);
  const list = posix.join(dir, '_rels', `${base}.rels`);
  const links: Link[] = [];
  if (!archive.has(list)) return links;
  await readXml(archive.text(list, MOST_BYTES.other), {
    open(name, _, attributes) {
      if (name !== 'Relationship') return;
      const { Id: id = '', Type = '', Target = '' } = attributes();
      links.push({ id, kind: posix.basename(Type), part: posix.resolve('/', dir, decoded(Target)).slice(1) });
    },
  });
  return links;
}

async function stringsIn(archive: Archive, part: string | undefined): Promise<string[]> {
  const strings: string[] = [];
  if (part === undefined) return strings;
  let string = '';
  await readXml(archive.text(part, MOST_BYTES.strings), {
    close(name, parent, text) {
      if (name === 't') string = withRun(string, parent, text);
      if (name !== 'si') return;
      if (strings.push(string) > MOST_STRINGS) throw new Error(`it has over ${MOST_STRINGS / 1e6} million texts`);
      string = '';
    },
  });
  return strings;
}

async function stylesIn(archive: Archive, part: string | undefined): Promise<Style[]> {
  if (part === undefined) return [];
  const known = new Map([[0, GENERAL]]);
  const fonts: { isStruck?: boolean; isBold?: boolean }[] = [];
  const styles: { id: number; font: number }[] = [];
  let isInFonts = false;
  await readXml(archive.text(part, MOST_BYTES.other), {
    open(name, parent, attributes) {
      if (parent === 'styleSheet') isInFonts = name === 'fonts';
      else if (parent === 'fonts') fonts.push({});
      else if (isInFonts && parent === 'font' && (name === 'strike' || name === 'b'))
        fonts.at(-1)![name === 'b' ? 'isBold' : 'isStruck'] = isTrue(attributes().val ?? '1');
      if (parent !== 'numFmts' && parent !== 'cellXfs') return;
      const { numFmtId = '0', formatCode = '', fontId = '0' } = attributes();
      if (parent === 'cellXfs') styles.push({ id: Number(numFmtId), font: Number(fontId) });
      else known.set(Number(numFmtId), parseFormat(decoded(formatCode)));
    },
  });
  for (const { id } of styles) if (!known.has(id)) known.set(id, builtInFormat(id));
  return styles.map(({ id, font }) => ({ format: known.get(id)!, ...fonts[font] }));
}

async function applicationIn(archive: Archive, part: string | undefined): Promise<string> {
  let application = '';
  if (part === undefined) return application;
  await readXml(archive.text(part, MOST_BYTES.other), {
    close(name, _, text) {
      if (name === 'Application') application = text;
    },
  });
  return application;
}

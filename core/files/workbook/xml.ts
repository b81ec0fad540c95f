// Reads a workbook's XML as it streams by. Elements go by their local names, which the strict and the usual form share.
import { Parser } from 'saxen';

export type Attributes = Readonly<Record<string, string | undefined>>;

export interface XmlReader {
  /** The values of `attributes` have not been through `decoded`. */
  open?(name: string, parent: string | undefined, attributes: () => Attributes): void;
  /** `text` is what stands between the element's tags, if no other element does. */
  close?(name: string, parent: string | undefined, text: string): void;
}

/** Far more than any cell holds. It bounds what the parser keeps while it waits for the end of something. */
export const LONGEST_TEXT = 4_000_000;
const MOST_DEPTH = 100;
const NAMED: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** The parser's own way cuts a character beyond U+FFFF in half, and openpyxl writes emoji so. */
export function decoded(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(?:#(\d+|x[\da-fA-F]+)|(amp|lt|gt|quot|apos));/g, (_, code?: string, name?: string) =>
    name ? NAMED[name]! : String.fromCodePoint(Number(`0${code}`)),
  );
}

export function isTrue(attribute: string | undefined): boolean {
  return attribute === '1' || attribute === 'true';
}

/** Yields after each piece, so that the caller can take what `reader` has gathered, or stop. */
export async function* readingXml(pieces: AsyncIterable<string>, reader: XmlReader): AsyncGenerator<void> {
  const path: string[] = [];
  let text = '';
  let sinceTag = 0;
  const withLineFeeds = (raw: string): string => (raw.includes('\r') ? raw.replace(/\r\n?/g, '\n') : raw);
  const parser = new Parser()
    .on('openTag', (qualified, attributes) => {
      const name = qualified.slice(qualified.indexOf(':') + 1);
      reader.open?.(name, path[path.length - 1], attributes);
      if (path.push(name) > MOST_DEPTH) throw new Error(`its XML is nested over ${MOST_DEPTH} deep`);
      text = '';
      sinceTag = 0;
    })
    .on('closeTag', () => {
      const name = path.pop()!;
      reader.close?.(name, path[path.length - 1], text);
      text = '';
    })
    .on('text', (raw) => (text += decoded(withLineFeeds(raw))))
    .on('cdata', (raw) => (text += withLineFeeds(raw)))
    .on('attention', () => {
      throw new Error('its XML has a DOCTYPE, which no workbook may');
    });

  let held = '';
  for await (const piece of pieces) {
    if ((sinceTag += piece.length) > LONGEST_TEXT) throw new Error('its XML has a longer text than any cell holds');
    // The parser would end a tag at a `>` within a value that is cut short.
    const cut = piece.lastIndexOf('<');
    if (cut >= 0) parser.write(held + piece.slice(0, cut));
    held = cut < 0 ? held + piece : piece.slice(cut);
    yield;
  }
  parser.write(held).end();
  yield;
}

export async function readXml(pieces: AsyncIterable<string>, reader: XmlReader): Promise<void> {
  const reading = readingXml(pieces, reader);
  while (!(await reading.next()).done);
}

/** Adds a `<t>` to the string that it is part of. One that only says how to pronounce the rest is left out. */
export function withRun(before: string, parent: string | undefined, run: string): string {
  if (before.length > LONGEST_TEXT) throw new Error('it has a longer text than any cell holds');
  return parent === 'rPh' ? before : before + unescaped(run);
}

/** SpreadsheetML spells so what XML cannot hold. */
export function unescaped(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

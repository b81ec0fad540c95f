import { printable } from '../table-text.ts';

/** Text that is already HTML. Only `markup` makes it, so anything else that enters a page is escaped. */
class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type { Markup };

type Content = Markup | string | number | undefined | readonly Content[];

export function markup(pieces: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(pieces.reduce((source, piece, index) => source + sourceOf(contents[index - 1]) + piece));
}

function sourceOf(content: Content): string {
  if (content === undefined) return '';
  if (content instanceof Markup) return content.source;
  if (typeof content === 'object') return content.map(sourceOf).join('');
  return printable(String(content), '\n\r\t').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** How a value's JSON text reads to a person. */
export function shown(json: string): string {
  return json.startsWith('"') ? (JSON.parse(json) as string) : json === 'null' ? 'NULL' : json;
}

export function isNumeric(sqlType: string): boolean {
  return /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|INT128|BIGNUM|FLOAT|DOUBLE|DECIMAL\([\d, ]+\))$/.test(sqlType.trim());
}

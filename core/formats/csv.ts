import { JSON_TEXT } from '../engine/read-values.ts';
import type { Rows } from './formats.ts';

/**
 * What a spreadsheet would take for a formula, also after spaces or in full-width form. Text that only looks guarded
 * is guarded too, so that a load can take exactly one apostrophe off.
 */
export const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/**
 * RFC 4180, with line feeds. A null is an empty field and empty text is `""`; a nested value is JSON. If `safe`, text
 * that could be a formula gets an apostrophe before it.
 */
export async function* csv(result: Rows, safe: boolean): AsyncGenerator<string> {
  const guarded = (text: string): string => (safe && FORMULA.test(text) ? `'${text}` : text);
  const isText = result.columns.map(({ type }) => type === 'VARCHAR' || type === 'JSON');
  const cell = (json: string, column: number): string => {
    if (json[0] !== '"') return json === 'null' ? '' : field(json);
    const text = json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
    return field(isText[column] ? guarded(text) : text);
  };

  yield `${result.columns.map(({ name }) => field(guarded(name))).join(',')}\n`;
  for await (const rows of result.rows(JSON_TEXT)) yield `${rows.map((row) => row.map(cell).join(',')).join('\n')}\n`;
}

/** Semicolons and tabs are quoted too, since some readers split on them. */
function field(text: string): string {
  return text === '' || /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

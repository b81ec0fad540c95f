// Cuts a file of CQL into statements, and those into words.
import { wordsOf } from '../../../cql/lexer.ts';
import { foldedName, unquote } from '../../../names.ts';

/** Cassandra puts a compact table in such a comment. */
const COMMENTED_TABLE = /\/\*\s*Warning: Table [^]{0,2000}?(CREATE TABLE[^]*?;)\s*(?:\*\/)/g;

export function statementsIn(cql: string): Words[] {
  const statements: string[][] = [[]];
  for (const token of wordsOf(cql.replace(COMMENTED_TABLE, '$1'))) {
    // The word is reserved, so what stands before it without a semicolon is a prompt or a warning of cqlsh's.
    if (token === ';' || token.toUpperCase() === 'CREATE') statements.push([]);
    if (token !== ';') statements.at(-1)!.push(token);
  }
  return statements.map((tokens) => new Words(tokens));
}

/** The words that are left of a statement. Past its end, each is empty. */
export class Words {
  readonly #tokens: readonly string[];
  #at = 0;

  constructor(tokens: readonly string[]) {
    this.#tokens = tokens;
  }

  get isAtEnd(): boolean {
    return this.#at >= this.#tokens.length;
  }

  next(): string {
    return this.#tokens[this.#at++] ?? '';
  }

  /** Takes these words, in any case, if they come next. */
  take(phrase: string): boolean {
    const words = phrase.split(' ');
    const matches = words.every((word, ahead) => this.#tokens[this.#at + ahead]?.toUpperCase() === word);
    if (matches) this.#at += words.length;
    return matches;
  }

  /** Takes all up to these words and those too, if they come at all. */
  skipTo(phrase: string): boolean {
    for (; !this.isAtEnd; this.#at++) if (this.take(phrase)) return true;
    return false;
  }

  name(): string {
    return foldedName(this.next());
  }

  /** A literal, without its quotes. */
  text(): string {
    return unquote(this.next(), "'");
  }

  /** The items between the brackets that come next, each up to its comma. */
  items(): Words[] {
    const items: string[][] = [[]];
    this.#at++;
    for (let depth = 0; !this.isAtEnd;) {
      const word = this.next();
      depth += Number(/^[(<{[]$/.test(word)) - Number(/^[)>}\]]$/.test(word));
      if (depth < 0) break;
      if (depth === 0 && word === ',') items.push([]);
      else items.at(-1)!.push(word);
    }
    return items.filter((item) => item.length > 0).map((item) => new Words(item));
  }

  /** The whole number that the statement gives an option, wherever that stands. */
  option(name: string): number | undefined {
    const at = this.#tokens.findIndex((token, index, all) => token.toLowerCase() === name && all[index + 1] === '=');
    const value = at < 0 ? '' : unquote(this.#tokens[at + 2] ?? '', "'");
    return /^\d{1,10}$/.test(value) ? Number(value) : undefined;
  }

  comes(word: string): boolean {
    return this.#tokens[this.#at] === word;
  }
}

import { Tokenizer, TokenParser, type TokenParserOptions } from '@streamparser/json';

/** A JSON number as it was written, since no JavaScript number holds every digit. */
export class Digits {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

const KEEPS_BOM = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

class ExactTokenizer extends Tokenizer {
  constructor() {
    super();
    // The library's own decoder drops a U+FEFF from the start of a string, which is why its version is pinned.
    (this as unknown as { bufferedString: { decoder: unknown } }).bufferedString.decoder = KEEPS_BOM;
  }

  protected override parseNumber(text: string): number {
    return new Digits(text) as unknown as number;
  }
}

export interface JsonStream {
  write(text: string): void;
  end(): void;
}

/** Calls `onValue` with each value at the paths in `options`, and `onToken` before each token is taken. */
export function jsonStream(
  options: TokenParserOptions,
  onValue: (value: unknown) => void,
  onToken?: () => void,
): JsonStream {
  const tokenizer = new ExactTokenizer();
  const parser = new TokenParser({ keepStack: false, ...options });
  parser.onValue = ({ value }) => onValue(value);
  tokenizer.onToken = (token) => {
    onToken?.();
    parser.write(token);
  };
  return {
    write: (text) => tokenizer.write(text),
    end() {
      tokenizer.end();
      if (!parser.isEnded) parser.end();
    },
  };
}

/** As `JSON.parse`, but numbers are `Digits`, and text that is not JSON gives undefined. */
export function parseJson(text: string): unknown {
  if (/^-?\d+(\.\d+)?$/.test(text)) return new Digits(text);
  let result: unknown;
  try {
    if (text[0] === '"' || text === 'null') return JSON.parse(text);
    const stream = jsonStream({ paths: ['$'] }, (value) => (result = value));
    stream.write(text);
    stream.end();
    return result;
  } catch {
    return undefined;
  }
}

export function stringifyJson(value: unknown): string {
  if (value instanceof Digits) return value.text;
  if (Array.isArray(value)) return `[${value.map(stringifyJson).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const members = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${stringifyJson(item)}`);
  return `{${members.join(',')}}`;
}

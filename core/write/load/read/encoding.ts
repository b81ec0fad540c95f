import iconv from 'iconv-lite';
import { RingscanError } from '../../../errors.ts';
import { type Bytes, firstBytes } from './bytes.ts';
import { countLineEnds, type Text, unreadable } from './source.ts';

/** By a byte-order mark, or by the zero bytes around ASCII. They match the first bytes in hexadecimal. */
const MARKS: readonly (readonly [RegExp, string])[] = [
  [/^efbbbf/, 'utf-8'],
  [/^(fffe0000|..000000)/, 'utf-32le'],
  [/^(0000feff|000000)/, 'utf-32be'],
  [/^(fffe|..00..00)/, 'utf-16le'],
  [/^(feff|00..00)/, 'utf-16be'],
];

/** Bytes that Western text in Windows-1252 hardly ever holds, and that text in other code pages soon does. */
const FOREIGN = [
  /[\xc2-\xdf][\x80-\xbf](?<![\xc9\xdf][\x85\x92-\x94\xa0\xab\xae\xbb])|[\xe0-\xef][\x80-\xbf]{2}(?<!\xa0\xbb)/,
  /[\x80-\xff]{4}/,
  /[\x81\x83\x87-\x89\x8d\x8f\x90\x98\x9d]/,
  /[a-z][\x82\x84\x86\x8b\x8e\x9f\xa1-\xa5\xb1\xb3\xb6\xb9\xbf][a-z]/,
];

/** Finds the encoding, unless it is given. Bytes that it does not allow are an error, never a replacement character. */
export async function openText(bytes: Bytes, given: string | undefined, note: (text: string) => void): Promise<Text> {
  const isKnown: boolean = given === undefined || iconv.encodingExists(given);
  if (!isKnown) throw new RingscanError('USAGE', `--encoding takes a name such as windows-1250, not "${given}".`);
  const start = (await firstBytes(bytes)).toString('hex', 0, 4);
  const declared = given ?? MARKS.find(([mark]) => mark.test(start))?.[1];
  if (declared !== undefined || (await isUtf8(bytes))) return () => decode(bytes, declared ?? 'utf-8');
  await requireWestern(bytes);
  note('The file is not UTF-8, so it is read as Windows-1252. --encoding names another.');
  return () => decode(bytes, 'windows-1252');
}

/** Gives undefined for bytes that the encoding does not allow. Called with nothing, it ends the text. */
function decoderFor(encoding: string): (chunk?: Buffer) => string | undefined {
  if (/^utf-?(8|16[lb]e)$/i.test(encoding)) {
    const strict = new TextDecoder(encoding.replace(/^utf-?/i, 'utf-'), { fatal: true });
    return (chunk) => {
      try {
        return strict.decode(chunk, { stream: chunk !== undefined });
      } catch {
        return undefined;
      }
    };
  }
  const lenient = iconv.getDecoder(encoding as iconv.Encoding);
  return (chunk) => {
    const text = chunk ? lenient.write(chunk) : (lenient.end() ?? '');
    return text.includes('\ufffd') ? undefined : text;
  };
}

async function* decode(bytes: Bytes, encoding: string): AsyncGenerator<string> {
  const decoder = decoderFor(encoding);
  const decoded = (chunk?: Buffer): string => {
    const text = decoder(chunk);
    if (text === undefined) throw unreadable(`The file is not valid ${encoding}. Name its encoding with --encoding.`);
    return text;
  };
  for await (const chunk of bytes()) yield decoded(chunk);
  yield decoded();
}

async function isUtf8(bytes: Bytes): Promise<boolean> {
  const decoder = decoderFor('utf-8');
  for await (const chunk of bytes()) if (decoder(chunk) === undefined) return false;
  return decoder() !== undefined;
}

async function requireWestern(bytes: Bytes): Promise<void> {
  let line = 1;
  for await (const chunk of bytes()) {
    const text = chunk.toString('latin1');
    const at = Math.min(...FOREIGN.map((pattern) => pattern.exec(text)?.index ?? Infinity));
    line += countLineEnds(text.slice(0, at));
    if (at === Infinity) continue;
    throw unreadable(
      `The file is not all UTF-8, and line ${line} does not look like Windows-1252. ` +
        'Name its encoding, as in --encoding windows-1250.',
    );
  }
}

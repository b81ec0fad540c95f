// The zip archive that holds a workbook's parts.
import zlib from 'node:zlib';
import { type Entry, openPromise, type ZipFile } from 'yauzl';
import { RingscanError } from '../../errors.ts';
import { counted, formatBytes } from '../../values/quantities.ts';
import { MOST_UNPACKED_BYTES } from '../sheet-limits.ts';

const MOST_PARTS = 20_000;

export function tooLarge(what = 'The workbook unpacks', most = MOST_UNPACKED_BYTES): RingscanError {
  const message = `${what} to over ${formatBytes(most)}, which is the limit. Save the sheet as CSV.`;
  return new RingscanError('LIMIT_EXCEEDED', message);
}

export class Archive {
  readonly #zip: ZipFile;
  readonly #signal: AbortSignal;
  /** By their names in lower case. */
  readonly #parts = new Map<string, Entry>();

  private constructor(zip: ZipFile, signal: AbortSignal) {
    [this.#zip, this.#signal] = [zip, signal];
  }

  /** The sizes that an archive declares can be trusted, since reading a part fails as soon as it outgrows its own. */
  static async open(path: string, signal: AbortSignal): Promise<Archive> {
    if (!zlib.crc32) throw new RingscanError('SETUP', 'Reading a workbook needs Node 20.15 or later.');
    const zip = await openPromise(path, { autoClose: false, validateEntrySizes: true });
    const archive = new Archive(zip, signal);
    try {
      if (zip.entryCount > MOST_PARTS) throw new Error(`it has over ${counted(MOST_PARTS, 'part')}`);
      let size = 0;
      for await (const entry of zip.eachEntry()) {
        if ((size += entry.uncompressedSize) > MOST_UNPACKED_BYTES) throw tooLarge();
        if (archive.has(entry.fileName)) throw new Error(`it has two parts named ${entry.fileName}`);
        archive.#parts.set(entry.fileName.toLowerCase(), entry);
      }
      return archive;
    } catch (error) {
      archive.close();
      throw error;
    }
  }

  has(name: string): boolean {
    return this.#parts.has(name.toLowerCase());
  }

  /** A part's text, in pieces. `most` bounds one that is to be held in memory. */
  async *text(name: string, most = MOST_UNPACKED_BYTES): AsyncGenerator<string> {
    const entry = this.#parts.get(name.toLowerCase());
    if (!entry) throw new Error(`its part ${name} is missing`);
    if (entry.uncompressedSize > most) throw tooLarge(`The workbook's part ${name} unpacks`, most);
    if (entry.isEncrypted()) throw new Error('it is encrypted');
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    let checksum = 0;
    for await (const bytes of (await this.#zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
      this.#signal.throwIfAborted();
      checksum = zlib.crc32(bytes, checksum);
      const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8';
      yield (decoder ??= new TextDecoder(encoding, { fatal: true })).decode(bytes, { stream: true });
    }
    if (checksum !== entry.crc32) throw new Error(`its part ${name} is damaged, as its checksum shows`);
  }

  close(): void {
    this.#zip.close();
  }
}

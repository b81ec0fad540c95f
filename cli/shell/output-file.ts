import { createWriteStream } from 'node:fs';
import { stat, truncate, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { pipeline } from 'node:stream/promises';
import { messageOf, RingscanError } from '../../core/errors.ts';
import { isBinary } from '../../core/files/output/formats.ts';
import { gzipped, isGzipName } from '../../core/files/output/gzip.ts';
import { checkedTarget, formatOfName, writeWhole } from '../../core/files/output/whole-file.ts';
import { keepReadWorkbooks } from '../read-workbooks.ts';
import { BINARY_NAMES, type Format, type ResultFlags } from '../results.ts';

/** The file that `.output` names. It starts empty, and takes one result after another. A workbook replaces it whole. */
export class OutputFile {
  readonly #path: string;
  readonly #isGzip: boolean;
  readonly #named: Format | undefined;
  #isEmpty = true;

  private constructor(path: string) {
    this.#path = path;
    // These refuse some names, which must be before the file is emptied.
    this.#isGzip = isGzipName(path);
    this.#named = formatOfName(path);
  }

  static async open(given: string, localPaths: readonly string[] = []): Promise<OutputFile> {
    const path = given.replace(/^(['"])(.*)\1$/, '$2').replace(/^~(?=\/)/, () => homedir());
    if (/^\||^s3:\/\/|\/$/.test(path))
      throw new RingscanError('USAGE', '.output takes a file. For a folder, S3 or a pipe, use ringscan query.');
    await keepReadWorkbooks(localPaths, path);
    const file = new OutputFile(path);
    // Opening a named pipe only to close it would end its reader.
    if (!(await checkedTarget(path)).isSpecial && file.#named !== 'xlsx')
      await writeFile(path, '').catch((cause: unknown) => {
        throw new RingscanError('USAGE', `Cannot write ${path}: ${messageOf(cause)}`, { cause });
      });
    return file;
  }

  /** The file's name decides the format if no mode was chosen, and always for a binary one, which is no mode. */
  formatIn(mode: Format | undefined): Format {
    return isBinary(this.#named) ? this.#named : (mode ?? this.#named ?? 'table');
  }

  flagsIn(mode: Format | undefined): ResultFlags {
    const format = this.formatIn(mode);
    if (isBinary(format) && !this.#isEmpty)
      throw new RingscanError(
        'USAGE',
        `${this.#path} is ${BINARY_NAMES[format]}, which holds one result. Give .output another file.`,
      );
    return {
      format,
      output: this.#path,
      append: (pieces) => (format === 'xlsx' ? this.#replace(pieces) : this.#append(pieces)),
    };
  }

  async #replace(pieces: AsyncIterable<string | Buffer>): Promise<void> {
    await writeWhole(pieces, await checkedTarget(this.#path), false);
    this.#isEmpty = false;
  }

  /** A result that fails midway is cut off again, so that no part of it can be taken for the whole. */
  async #append(pieces: AsyncIterable<string | Buffer>): Promise<void> {
    const before = await stat(this.#path).catch(() => undefined);
    const file = createWriteStream(this.#path, { flags: 'a' });
    try {
      await pipeline(this.#isGzip ? gzipped(pieces) : pieces, file);
      this.#isEmpty = false;
    } catch (error) {
      // A write may still be under way.
      if (!file.closed) await new Promise<void>((resolve) => file.once('close', resolve));
      if (before?.isFile()) await truncate(this.#path, before.size);
      throw error;
    }
  }
}
